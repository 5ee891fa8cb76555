#!/bin/sh
# Prints the cargo option for AVX-512, which is chosen at run time and needs rustc 1.89.
minor=$(rustc --version 2> /dev/null | sed 's/^rustc 1\.\([0-9]*\).*/\1/')
[ "${minor:-0}" -lt 89 ] || echo --features=rapls-core/avx512
