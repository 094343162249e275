/* A command line, taken apart by the tables of command.h. */
#pragma once

#include "frame/command.h"

struct option_use {
	const struct option_spec *option;
	const char *value; /* "" for an option that takes none */
};

/* The strings are borrowed from the words that were parsed. */
struct arguments {
	const struct command *command;
	const char **operands; /* ends with NULL, so the first missing operand reads as NULL */
	size_t operand_count;
	struct option_use *uses;
	size_t use_count;
	bool options_ended; /* by "--" */
	size_t operands_before_end;
	const struct option_spec *waiting; /* the last word is this option, without its value */
};

/*
 * Finds the command, and sorts the words into options and operands. `arguments`
 * must be zeroed, and released even after a failure, when `command` is the
 * furthest that was reached.
 */
MUST_CHECK int arguments_parse(struct arguments *arguments, const char *const *words, size_t count,
			       struct error *err);
/* Checks that the line is whole: a command, its operands, and options that go together. */
MUST_CHECK int arguments_check(const struct arguments *arguments, struct error *err);
void arguments_release(struct arguments *arguments);

/* The option given that makes the operands after the first a command to run, or NULL. */
const struct option_spec *arguments_runner(const struct arguments *arguments);

bool option_given(const struct arguments *arguments, const struct option_spec *option);
/* The last value given, or NULL. */
const char *option_value(const struct arguments *arguments, const struct option_spec *option);
/* Each value in turn, then NULL. `cursor` starts at 0. */
const char *option_next(const struct arguments *arguments, const struct option_spec *option,
			size_t *cursor);

/* These fail with ERR_USAGE on a bad value, and leave `out` alone if none was given. */
MUST_CHECK int option_number(const struct arguments *arguments, const struct option_spec *option,
			     uint64_t *out, struct error *err);
MUST_CHECK int option_size(const struct arguments *arguments, const struct option_spec *option,
			   uint64_t *out, struct error *err);
MUST_CHECK int option_duration(const struct arguments *arguments, const struct option_spec *option,
			       uint64_t *seconds, struct error *err);

/* Fails with ERR_USAGE if `option` was given with any of `others`, which ends with NULL. */
MUST_CHECK int option_excludes(const struct arguments *arguments, const struct option_spec *option,
			       const struct option_spec *const *others, struct error *err);
