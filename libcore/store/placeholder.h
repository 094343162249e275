/* Text that its writer expected a shell or a template to replace, which nothing has. */
#pragma once

#include <objctl/compiler.h>

/*
 * Whether the text has ${NAME}, $NAME, $(command), `command` or {{name}}. A secret may have such
 * characters by chance, so with `may_be_random` all but the first must stand as a word, and a bare
 * name must look like a variable's.
 */
bool placeholder_in(const char *text, bool may_be_random);
