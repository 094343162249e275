/*
 * C unit tests. Each file in tests/unit is a program that prints TAP; an argument picks the
 * tests whose names contain it.
 *
 *	TEST(hex_round_trips)
 *	{
 *		CHECK_NUMBER(hex_decode(bytes, sizeof(bytes), "00ff"), 2);
 *	}
 *
 * A test runs in a process of its own, inside an empty directory that is removed afterwards,
 * and ends at the first check that fails. It is linked with faults.c, and may include
 * libcore's private headers.
 */
#pragma once

#include <objctl/error.h>
#include <stdnoreturn.h>

struct unit_test {
	const char *name;
	void (*run)(void);
	struct unit_test *next;
};

void unit_register(struct unit_test *test);

#define TEST(name)                                                         \
	static void test_##name(void);                                     \
	__attribute__((constructor)) static void register_##name(void)     \
	{                                                                  \
		static struct unit_test test = {#name, test_##name, NULL}; \
		unit_register(&test);                                      \
	}                                                                  \
	static void test_##name(void)

/* For the last argument of the call inside CHECK_OK and CHECK_FAILS. */
extern struct error unit_error;
#define ERR (&unit_error)

#define CHECK(condition) ((condition) ? (void)0 : unit_fail(HERE(condition), "is false"))
#define CHECK_NUMBER(actual, expected) \
	unit_check_number(HERE(actual), (int64_t)(actual), (int64_t)(expected))
/* Either string may be NULL. */
#define CHECK_TEXT(actual, expected) unit_check_text(HERE(actual), actual, expected)
#define CHECK_CONTAINS(actual, part) unit_check_contains(HERE(actual), actual, part)
/* The call returns 0 or more. */
#define CHECK_OK(call) ((call) >= 0 ? (void)0 : unit_fail(HERE(call), "failed: %s", ERR->message))
/* The call returns -1 with this code. */
#define CHECK_FAILS(call, code) unit_check_fails(HERE(call), call, code)

/* Writes a file under the test's directory, making the folders on its way. */
void unit_write_file(const char *path, const void *bytes, size_t length);

/* Says what the test is doing, which a failure then prints. */
void unit_context(const char *format, ...) PRINTF_LIKE(1, 2);
/* The number in that variable of the environment, if it is set. */
uint64_t unit_setting(const char *name, uint64_t fallback);
/* A number below `sides`, from a sequence that depends on the first value of `dice` alone. */
unsigned unit_roll(uint64_t *dice, unsigned sides);
/* Under ASan, for a child that ends with _exit. */
void unit_check_leaks(void);

#define STRINGIFY(token) #token
#define LINE_TEXT(line) STRINGIFY(line)
#define HERE(expression) __FILE__ ":" LINE_TEXT(__LINE__) ": " #expression

noreturn void unit_fail(const char *where, const char *format, ...) PRINTF_LIKE(2, 3);
void unit_check_number(const char *where, int64_t actual, int64_t expected);
void unit_check_text(const char *where, const char *actual, const char *expected);
void unit_check_contains(const char *where, const char *actual, const char *part);
void unit_check_fails(const char *where, int64_t result, enum error_code code);
