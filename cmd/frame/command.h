/*
 * What a command is. One description drives parsing, help, the manual pages and
 * completion. A command's file defines its `struct command`; commands.c lists it.
 */
#pragma once

#include <objctl/error.h>

struct cli;

/* What an operand or an option's value names, for completion. */
enum word_kind {
	WORD_TEXT,
	WORD_FILE,
	WORD_DIRECTORY,
	WORD_BUCKET,
	WORD_OBJECT,	 /* BUCKET/KEY or BUCKET/PREFIX */
	WORD_UPLOAD,	 /* an upload of the object in the first operand */
	WORD_VERSION_ID, /* likewise a version */
	WORD_VERSION_NAME,
	WORD_SETTING,
	WORD_ASSIGNMENT, /* SETTING=VALUE */
	WORD_COMMAND,
	WORD_USER,
	WORD_CONTROL, /* CONTROL=VALUE, for `access set` */
	WORD_PROGRAM,
};

/* Commands may share one of these. They ask for its value by its address. */
struct option_spec {
	const char *name;  /* without the dashes */
	char letter;	   /* may be 0 */
	const char *value; /* a placeholder such as "FILE"; NULL if it takes none */
	enum word_kind kind;
	const char *choices; /* "a|b": the only values, in either case; may be NULL */
	bool repeats;	     /* every use counts; otherwise the last one does */
	bool may_be_empty;   /* otherwise "" is refused, as the sign of an unset shell variable */
	bool runs_command;   /* the operands after the first are a command, which follows "--" */
	const char *setting; /* the setting that it overrides, such as "ADDRESS"; may be NULL */
	const struct option_spec *needs; /* refused without this other one; may be NULL */
	const char *help;		 /* lower case, no full stop */
};

struct operand_spec {
	const char *name;
	enum word_kind kind;
	bool optional;
	bool repeats;
};

struct example {
	const char *purpose;
	const char *line;
};

/* What is ready in the `struct cli` when the command runs. */
enum command_needs {
	NEEDS_STORE,
	NEEDS_SETTINGS, /* for a command that forks, which a store must not cross */
	NEEDS_NOTHING,
};

#define OPTIONS_MAX 32
#define OPERANDS_MAX 5
#define EXAMPLES_MAX 6

/* Each array ends at its first empty element, and so holds one fewer than its size. */
struct command {
	const char *name;	 /* in full: "put", "bucket create" */
	const char *alias;	 /* another last word for it; may be NULL */
	const char *summary;	 /* lower case, no full stop; NULL hides the command */
	const char *description; /* paragraphs, with "\n" between them; wrapped when shown */
	const char *other_usage; /* a second form, after the name; may be NULL */
	struct operand_spec operands[OPERANDS_MAX];
	const struct option_spec *options[OPTIONS_MAX];
	struct example examples[EXAMPLES_MAX];
	bool lists_bucket_settings; /* in its help */
	enum command_needs needs;
	/* Returns 0 or -1. The caller prints the error and picks the exit status. */
	int (*run)(struct cli *cli, struct error *err);
	const struct command *const *subcommands; /* in place of `run`; ends with NULL */
};

/* The program itself: its options work everywhere, and its subcommands are the commands. */
extern const struct command command_objctl;

extern const struct option_spec option_data_dir, option_json, option_quiet, option_help,
	option_version;

/* "create" for "bucket create". */
const char *command_word(const struct command *command);
/* The subcommand of `group` that `word` names, or NULL. */
const struct command *command_find(const struct command *group, const char *word);
/* Likewise, but fails with ERR_USAGE, suggesting the nearest. */
MUST_CHECK int command_choose(const struct command *group, const char *word,
			      const struct command **out, struct error *err);
/* The command's own options, then the program's. NULL past the last. */
const struct option_spec *command_option_at(const struct command *command, size_t position);
/* What the operand at `position` is, or NULL if there can be none. */
const struct operand_spec *command_operand_at(const struct command *command, size_t position);
