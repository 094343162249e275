/* Whole directory trees, for tests that need one many times over. */
#pragma once

/* As `cp -a` would, for a small tree of directories and regular files, at a tenth of the cost. */
void tree_copy(const char *from, const char *to);
