/* Annotations and small macros that every other header uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define OBJCTL_VERSION "0.1.0"

#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

/* A `struct type` that `type_release` cleans up at the end of its scope. */
#define SCOPED(type) __attribute__((cleanup(type##_release))) struct type

/* A `struct type *` that `type_free` frees at the end of its scope. */
#define OWNED(type) __attribute__((cleanup(type##_free_at))) struct type *

/* Makes OWNED(type) work. `type_free` must accept NULL. */
#define DEFINE_OWNED(type)                                       \
	static inline void type##_free_at(struct type **pointer) \
	{                                                        \
		type##_free(*pointer);                           \
	}

/* Moves a pointer out of an OWNED variable. */
#define TAKE(pointer)                                   \
	__extension__({                                 \
		__typeof__(pointer) taken_ = (pointer); \
		(pointer) = NULL;                       \
		taken_;                                 \
	})

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) \
	((type *)(void *)((char *)(pointer)-offsetof(type, member)))

#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)
#define GIB ((uint64_t)1 << 30)

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}
