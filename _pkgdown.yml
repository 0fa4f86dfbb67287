destination: site

template:
  bootstrap: 5

reference:
  - title: Variances
    contents:
      - vash
      - vash.MArrayLM
      - vash.matrix
      - vash_summarise
      - vash-methods
      - plot.vash
      - decideTests.VashFit
      - igmix
  - title: Effects
    contents:
      - starts_with("ash")
      - plot.vash_ash
      - get_lfsr
      - prob_exceeds
      - normalmix
  - title: Two groups of genes
    contents:
      - matches("lemma")
  - title: Several experiments
    contents:
      - matches("bage")
