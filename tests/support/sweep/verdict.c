#include "verdict.h"

#include "base/fs.h"
#include "portrait.h"

#include <ftw.h>
#include <objctl/backup.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define DAY 86400

static void likeness_release(struct likeness *likeness)
{
	buffer_release(&likeness->store);
	buffer_release(&likeness->files);
}

void verdict_release(struct verdict *verdict)
{
	likeness_release(&verdict->old);
	likeness_release(&verdict->new);
}

static void add_finding(void *findings, const struct finding *finding)
{
	/* A fault may cost the index, which is no loss. */
	if (finding->kind != FINDING_INDEX_REBUILT)
		buffer_printf(findings, "%s %s: %s\n", finding_kind_name(finding->kind),
			      finding->name, finding->detail ? finding->detail : "");
}

static int keep_house(void *findings, const char *name, int64_t created, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	OWNED(verifier) verifier = NULL;
	struct observer observer = {.found = add_finding, .context = findings};
	/* Lifecycle rules stay idle, and uploads stay. */
	struct gc_options gc = {.multipart_ttl_seconds = DAY, .day_seconds = DAY};

	(void)created;
	if (bucket_open(&bucket, store, name, BUCKET_READ, err) < 0 ||
	    verifier_new(&verifier, &(struct verify_options){.observer = observer}, err) < 0 ||
	    verifier_check(verifier, bucket, err) < 0 ||
	    bucket_reconcile(bucket,
			     &(struct reconcile_options){.threads = 1, .observer = observer},
			     &(struct reconcile_report){0}, err) < 0)
		return -1;
	struct gc_report report = {0};

	return bucket_gc(bucket, &gc, &report, err) < 0 ? -1 : -(report.damaged > 0);
}

/* gc spares a small file that is being replaced for some minutes. */
static int age_replacement(const char *path, const struct stat *status, int kind, struct FTW *at)
{
	(void)status;
	(void)kind;
	return strstr(path + at->base, NEW_FILE_INFIX)
		       ? utimensat(AT_FDCWD, path, (struct timespec[2]){0}, 0)
		       : 0;
}

/* Sets `findings` to what verify and reconcile have to say, and `files` to what gc leaves. */
static void tidy(struct buffer *findings, struct buffer *files)
{
	CHECK(nftw(FIXTURE_DATA, age_replacement, 16, FTW_PHYS) == 0);
	CHECK_OK(bucket_list(store, keep_house, findings, ERR));
	CHECK_OK(store_gc(store, &(struct gc_options){0}, &(struct gc_report){0}, ERR));
	portrait_of_files(files);
}

static void learn(struct likeness *likeness)
{
	SCOPED(buffer) findings = {0};

	fixture_open();
	portrait_of_store(&likeness->store);
	tidy(&findings, &likeness->files);
}

void verdict_learn_old(struct verdict *verdict)
{
	learn(&verdict->old);
}

void verdict_learn_new(struct verdict *verdict)
{
	learn(&verdict->new);
}

static size_t line_length(const char *line)
{
	return strcspn(line, "\n") + 1;
}

static bool has_line(const char *text, const char *line)
{
	for (; *text; text += line_length(text))
		if (strncmp(text, line, line_length(line)) == 0)
			return true;
	return false;
}

/* `kinds` are words between spaces. */
static bool is_among(const char *line, const char *kinds)
{
	return memmem(kinds, strlen(kinds), line, strcspn(line, " "));
}

static const char *skip_kinds(const char *text, const char *kinds)
{
	while (*text && is_among(text, kinds))
		text += line_length(text);
	return text;
}

/* Lines of the kinds in `but` do not count. */
static bool same_lines(const char *a, const char *b, const char *but)
{
	for (;; a += line_length(a), b += line_length(b)) {
		a = skip_kinds(a, but);
		b = skip_kinds(b, but);
		if (!*a || strncmp(a, b, line_length(a)) != 0)
			return !*a && !*b;
	}
}

/* Whether the text has a line about the same thing: of that kind and name. */
static bool has_subject(const char *text, const char *line)
{
	size_t kind = strcspn(line, " ") + 1;
	size_t length = kind + strcspn(line + kind, " \n") + 1;

	for (; *text; text += line_length(text))
		if (strncmp(text, line, length) == 0)
			return true;
	return false;
}

/* It has nothing that neither state has, and lacks nothing that both have. */
static bool lies_between(const char *state, const char *old, const char *new, const char *but)
{
	for (const char *line = state; *line; line += line_length(line))
		if (!is_among(line, but) && !has_line(old, line) && !has_line(new, line))
			return false;
	for (const char *line = skip_kinds(old, but); *line;
	     line = skip_kinds(line + line_length(line), but))
		if (has_line(new, line) ? !has_line(state, line)
					: has_subject(new, line) && !has_subject(state, line))
			return false;
	return true;
}

static void print_lines_beyond(const char *text, const char *other, const char *sign)
{
	for (; *text; text += line_length(text))
		if (!has_line(other, text))
			printf("#   %s %.*s", sign, (int)line_length(text), text);
}

static void print_difference(const char *actual, const char *expected, const char *name)
{
	printf("# against %s:\n", name);
	print_lines_beyond(expected, actual, "-");
	print_lines_beyond(actual, expected, "+");
}

static void require_same(const char *actual, const char *expected, const char *but,
			 const char *name)
{
	if (same_lines(actual, expected, but))
		return;
	print_difference(actual, expected, name);
	unit_fail("the store", "differs from %s", name);
}

/* One judgement. Each `excused` holds the kinds of lines that may be off. */
struct hearing {
	const struct verdict *verdict;
	const struct attempt *attempt;
	struct buffer state;
	const char *excused;
	struct buffer excused_at_first;
	struct buffer excused_files;
};

static void hearing_release(struct hearing *it)
{
	buffer_release(&it->state);
	buffer_release(&it->excused_at_first);
	buffer_release(&it->excused_files);
}

/*
 * What does not fail a write: events that cannot be kept, if readers are told of the gap; an
 * emptied directory that cannot be removed; and attributes with no room, which go to a sidecar.
 */
static void excuse(struct hearing *it)
{
	const char *lagging = it->verdict->sweep->lagging;
	bool survivable = it->attempt->survivable;

	it->excused = survivable && strstr(it->state.data, PORTRAIT_GAP) ? "event" : "";
	buffer_printf(&it->excused_at_first, "%s %s", it->excused, lagging ? lagging : "");
	buffer_printf(&it->excused_files, "%s %s", survivable ? "directory" : "",
		      survivable && strcmp(it->attempt->call, "sys_set_attribute") == 0 ? "sidecar"
											: "");
}

static bool is_allowed(const struct hearing *it)
{
	const char *state = it->state.data;
	const char *old = it->verdict->old.store.data;
	const char *new = it->verdict->new.store.data;
	const char *failure = it->attempt->outcome == FAILED ? it->attempt->err.message : "";
	bool is_new = same_lines(state, new, it->excused_at_first.data);

	if (it->attempt->outcome == SUCCEEDED)
		return is_new;
	if (it->verdict->sweep->stepwise)
		return lies_between(state, old, new, it->excused_at_first.data);
	if (strstr(failure, "is committed"))
		return is_new;
	return same_lines(state, old, it->excused) ||
	       (is_new && (!*failure || strstr(failure, IN_DOUBT)));
}

static void check_first_sight(const struct hearing *it)
{
	if (!is_allowed(it)) {
		print_difference(it->state.data, it->verdict->old.store.data, "the old state");
		print_difference(it->state.data, it->verdict->new.store.data, "the new state");
		unit_fail("the store", "is in a state that this outcome does not allow");
	}
	if (it->attempt->shown[0])
		require_same(it->state.data, it->attempt->shown, it->excused_at_first.data,
			     "what the failing process saw");
}

static void check_tidy_as(const struct hearing *it, const struct likeness *likeness)
{
	SCOPED(likeness) after = {0};
	SCOPED(buffer) findings = {0};

	tidy(&findings, &after.files);
	CHECK_TEXT(buffer_text(&findings), "");
	require_same(after.files.data, likeness->files.data, it->excused_files.data,
		     "the files of that state");
	fixture_drop_index();
	portrait_of_store(&after.store);
	require_same(after.store.data, it->state.data, it->excused,
		     "what it showed before gc and a new index");
}

/* Steps that are done twice are in the feed twice. */
static void check_second_try(struct hearing *it)
{
	CHECK_OK(it->verdict->sweep->run(ERR));
	portrait_of_store(&it->state);
	require_same(it->state.data, it->verdict->new.store.data,
		     it->verdict->sweep->stepwise ? "event" : it->excused,
		     "the new state, after a second try");
}

void verdict_check(const struct verdict *verdict, const struct attempt *attempt)
{
	SCOPED(hearing) it = {verdict, attempt, .excused = ""};

	fixture_open();
	portrait_of_store(&it.state);
	excuse(&it);
	check_first_sight(&it);
	bool is_old = same_lines(it.state.data, verdict->old.store.data, it.excused);
	bool is_new = same_lines(it.state.data, verdict->new.store.data, it.excused);
	bool is_settled = !verdict->sweep->stepwise && (is_old || is_new);

	if (is_settled)
		check_tidy_as(&it, is_new ? &verdict->new : &verdict->old);
	if (!is_new || (is_old && !is_settled))
		check_second_try(&it);
	if (!is_settled)
		check_tidy_as(&it, &verdict->new);
	CHECK_TEXT(buffer_text(&warnings), "");
}
