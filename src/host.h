#include <Rinternals.h>

void mmdust_prepare_jumps(void);
SEXP mmdust_resume_jump(SEXP arguments);
