# Sourced by the other tools. It moves to the project's root and makes a scratch folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export MAKEFLAGS=${MAKEFLAGS:--j2}
if [ -z "${VASH_TEST_DATA:-}" ] && [ -d ../shared/data ]; then
  VASH_TEST_DATA=$(cd ../shared/data && pwd)
  export VASH_TEST_DATA
fi

warning_flags="-Wall -Wextra -Wpedantic -Wshadow -Werror"

# Other packages' headers are system headers, so their warnings are not ours.
system_includes() {
  Rscript -e 'cat(paste("-isystem", normalizePath(c(R.home("include"),
    system.file("include", package = "Rcpp"), system.file("include", package = "RcppEigen")))))'
}

# Sets how the package is compiled from here on. CRAN lets a user, but not a package, drop the
# debugging symbols, which are most of the installed size. With ccache, a unit that has not changed
# is not compiled again. VASH_WARNINGS=error makes the compiler's warnings errors. The arguments are
# further lines for make.
configure_compiler() {
  {
    echo "-include ${R_MAKEVARS_USER:-$HOME/.R/Makevars}"
    echo "CXX17FLAGS += -g0 $(system_includes)"
    if [ "${VASH_WARNINGS:-}" = error ]; then
      echo "CXX17FLAGS += $warning_flags"
      echo "RcppExports.o: PKG_CXXFLAGS += -w"
    fi
    if command -v ccache >/dev/null; then echo 'CXX17 := ccache $(CXX17)'; fi
    printf '%s\n' "$@"
  } >"$scratch/Makevars"
  # Each build has its own folder, which must not be part of the cache's key.
  export R_MAKEVARS_USER=$scratch/Makevars CCACHE_NOHASHDIR=true
}

# Copies the package's sources to $scratch/vash, so that building leaves the checkout clean.
copy_sources() {
  mkdir -p "$scratch/vash"
  cp -R DESCRIPTION LICENSE NAMESPACE R inst man src "$scratch/vash"
  find "$scratch/vash/src" \( -name '*.o' -o -name '*.so' -o -name '*.dll' \) -delete
}

# Installs the package. The arguments go to R CMD INSTALL.
install_package() {
  [ -f "$scratch/Makevars" ] || configure_compiler
  copy_sources
  echo "Building and installing vash (about a minute)"
  R CMD INSTALL "$@" "$scratch/vash" >"$scratch/install.log" 2>&1 || {
    cat "$scratch/install.log"
    exit 1
  }
}

# Installs it where only this tool and its child processes see it.
install_privately() {
  mkdir -p "$scratch/library"
  install_package -l "$scratch/library" "$@"
  export R_LIBS="$scratch/library${R_LIBS:+:$R_LIBS}"
}

# Runs the tests on the installed package. As under R CMD check, they cannot see the sources.
run_tests() {
  cp -R tests tools/run-tests.R "$scratch"
  (cd "$scratch" && Rscript run-tests.R "$@")
}

# Regenerates the exports and the help in $scratch/vash, which has been built.
document_copy() {
  rm -f "$scratch/vash/man/"*.Rd
  (cd "$scratch/vash" && Rscript -e 'Rcpp::compileAttributes()
    roxygen2::roxygenise(load_code = function(path) pkgload::load_all(path, compile = FALSE)$env)'
  ) 2>&1 | { grep -v '^Writing' || true; }
}
