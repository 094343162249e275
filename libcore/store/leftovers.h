/* Large things in .objctl/tmp that nothing needs, and that no client should wait to see go. */
#pragma once

#include <objctl/bucket.h>

/* Has the store's own thread remove the file or directory. False if there is no such thread. */
bool leftovers_add(struct bucket *bucket, const char *name);
/* Removes them now. What this leaves is for gc. */
void leftovers_remove(struct bucket *bucket);
