/*
 * Moving a file's bytes with O_DIRECT through io_uring, so that they stay out of
 * the page cache. One serves one descriptor, either to read or to write. All of
 * it sets errno.
 */
#pragma once

#include <objctl/compiler.h>
#include <sys/types.h>

#define DIRECT_ALIGNMENT 4096
#define DIRECT_SLOTS 4

struct direct;

/* NULL if the kernel or the filesystem refuses. `fd` has O_DIRECT until this is freed. */
struct direct *direct_new(int fd);
/* Waits for whatever is under way. */
void direct_free(struct direct *direct);

/* As pread, and reads ahead. */
MUST_CHECK ssize_t direct_read(struct direct *direct, void *out, size_t size, uint64_t offset);

/* Starts a write of which all three numbers are aligned. The slot must have been waited for. */
MUST_CHECK int direct_start_write(struct direct *direct, unsigned slot, const void *bytes,
				  size_t size, uint64_t offset);
/* Waits until all of the slot's write, if it has one, is done. */
MUST_CHECK int direct_wait(struct direct *direct, unsigned slot);
