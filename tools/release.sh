#!/bin/sh
# Builds the source tarball into folder $1 from the files that git tracks or would track.
# With --vendor it carries the crates and their credits, and installs without a network.
set -eu

mkdir -p "$1"
destination=$(cd "$1" && pwd)
staging=$(mktemp -d)
trap 'rm -rf "$staging"' EXIT
mkdir "$staging/rapls"
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$staging/rapls"

if [ "${2:-}" = --vendor ]; then
  cd "$staging/rapls/src/rust"
  cargo vendor --locked --quiet vendor > /dev/null
  Rscript ../../tools/credit-crates.R vendor > ../../inst/AUTHORS
  echo "Copyright: The Rust crates in src/rust/vendor.tar.xz are credited in inst/AUTHORS." >> ../../DESCRIPTION
  tar -c --owner=0 --group=0 vendor | xz -9 > vendor.tar.xz
  rm -rf vendor
fi

cd "$destination"
R CMD build "$staging/rapls"
