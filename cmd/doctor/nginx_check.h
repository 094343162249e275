/* The one check of `objctl doctor` that runs a program, and so is not the library's. */
#pragma once

#include <objctl/doctor.h>

/* Gives `options->found` one finding about the nginx that serve would run. `name` may be NULL. */
void nginx_check(const struct doctor_options *options, const char *name, bool needs_tls);
