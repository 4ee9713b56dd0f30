#include <R_ext/Rdynload.h>
#include "host.h"

void R_init_mmdust_extendr(void *dll);
void register_extendr_panic_hook(void);

/* extendr fills the table of `.Call`, so the one routine written in C goes in that of `.External`. */
static const R_ExternalMethodDef routines[] = {
  {"mmdust_resume_jump", (DL_FUNC)&mmdust_resume_jump, 0},
  {NULL, NULL, 0}
};

/* Registering from C keeps the linker from dropping the Rust library. */
void R_init_mmdust(DllInfo *dll) {
  mmdust_prepare_jumps();
  register_extendr_panic_hook();
  R_registerRoutines(dll, NULL, NULL, NULL, routines);
  R_init_mmdust_extendr(dll);
}
