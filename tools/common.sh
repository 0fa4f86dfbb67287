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

# Copies the package's sources to $scratch/vash, so that building leaves the checkout clean.
copy_sources() {
  mkdir -p "$scratch/vash"
  cp -R DESCRIPTION LICENSE NAMESPACE R inst man src "$scratch/vash"
  find "$scratch/vash/src" \( -name '*.o' -o -name '*.d' -o -name '*.so' -o -name '*.dll' \) -delete
}

# Installs the package. The arguments go to R CMD INSTALL.
install_package() {
  copy_sources
  echo "Building and installing vash (about two minutes)"
  R CMD INSTALL "$@" "$scratch/vash" >"$scratch/install.log" 2>&1 || {
    cat "$scratch/install.log"
    exit 1
  }
}

# Installs it where only this tool and its child processes see it.
install_privately() {
  mkdir "$scratch/library"
  install_package -l "$scratch/library" "$@"
  export R_LIBS="$scratch/library${R_LIBS:+:$R_LIBS}"
}
