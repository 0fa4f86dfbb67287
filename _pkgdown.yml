destination: site

template:
  bootstrap: 5

reference:
  - title: Variances
    contents:
      - vash
      - vash.MArrayLM
      - vash.matrix
      - vash-names
      - log_counts
      - vash-repeated
      - vash_summarise
      - vash-methods
      - plot.vash
      - decideTests.VashFit
      - z_scores
      - igmix
  - title: Effects
    contents:
      - starts_with("ash")
      - plot.vash_ash
      - get_lfsr
      - prob_exceeds
      - normalmix
      - lik_normal
  - title: Two groups of genes
    contents:
      - matches("lemma")
  - title: Several experiments
    contents:
      - matches("bage")
  - title: The package
    contents:
      - vash-package
