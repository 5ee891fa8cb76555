// R looks for R_init_rapls in the shared library; the routines themselves are in Rust.

#include <Rinternals.h>
#include <setjmp.h>

void R_init_rapls_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_rapls(void *dll) {
  register_extendr_panic_hook();
  R_init_rapls_extendr(dll);
}

static void intercept(void *target, Rboolean is_jumping) {
  if (is_jumping) longjmp(*(jmp_buf *)target, 1);
}

// Returns body(data), or NULL if R jumps out of it; `token` then holds that jump. Rust has no setjmp.
SEXP rapls_hold_jump(SEXP (*body)(void *), void *data, SEXP token) {
  jmp_buf target;
  if (setjmp(target)) return NULL;
  return R_UnwindProtect(body, data, intercept, &target, token);
}
