#!/bin/sh
# Installs the system packages that one make target needs: tools/setup.sh TARGET.
# Without apt it only says what is missing.
set -eu

r_packages="generics survival"
system_packages="r-base-dev"
for_tests=$(cat "$(dirname "$0")/test-packages.txt")
case $1 in
  test)
    r_packages="$r_packages $for_tests"
    system_packages="$system_packages python3-nibabel python3-scipy"
    ;;
  check)
    r_packages="$r_packages $for_tests knitr rmarkdown remotes"
    system_packages="$system_packages pandoc qpdf git xz-utils devscripts"
    ;;
  test-cross) system_packages="$system_packages qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross" ;;
  bench)
    r_packages="$r_packages pls mgcv"
    system_packages="$system_packages libopenblas0-pthread"
    ;;
  lint) r_packages="$r_packages testthat lintr" ;;
  docs) r_packages="$r_packages roxygen2" ;;
esac

if ! command -v cargo > /dev/null; then
  echo "cargo is missing. Install Rust with rustup (https://rustup.rs), and run make again." >&2
  exit 1
fi

missing=$r_packages
if command -v Rscript > /dev/null; then
  # shellcheck disable=SC2086
  missing=$(Rscript -e 'cat(Filter(\(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' $r_packages)
elif ! command -v apt-get > /dev/null; then
  echo "R is missing. Install R 4.1 or later with its development tools, then run in R:" >&2
fi

if ! command -v apt-get > /dev/null; then
  [ -z "$missing" ] && exit 0
  echo "install.packages(c(\"$(echo "$missing" | sed 's/ /", "/g')\"))" >&2
  exit 1
fi

wanted=""
for package in $system_packages; do
  dpkg-query -W -f '${Status}' "$package" 2> /dev/null | grep -q "ok installed" || wanted="$wanted $package"
done
for package in $missing; do
  wanted="$wanted r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')"
done
[ -z "$wanted" ] && exit 0

as_root=""
[ "$(id -u)" -eq 0 ] || as_root=sudo
echo "Installing:$wanted"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $wanted
