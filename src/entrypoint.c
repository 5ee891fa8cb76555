// R looks for this symbol in the shared library; the routines themselves are in Rust.

void R_init_rapls_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_rapls(void *dll) {
  register_extendr_panic_hook();
  R_init_rapls_extendr(dll);
}
