/* Running an operation under each fault. verdict.c judges what that leaves. */
#include "sweep.h"

#include "base/fs.h"
#include "portrait.h"
#include "support/faults.h"
#include "tree.h"
#include "verdict.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define TEMPLATE "template"
#define FAILURES_MAX 20
#define NOTE "failed-call"

/* What the process does once the operation has met its fault. */
enum sequel {
	CLOSES,
	READS_ON, /* as a server would, and then closes */
	DIES,
};

static const struct fault {
	const char *name;
	const char *kind;
	enum call_class class;
	enum sequel sequel;
	bool stays;
} faults[] = {
	{"death", "die", CALL_CHANGES, CLOSES, false},
	{"EIO", "EIO", CALL_CHANGES, READS_ON, false},
	{"ENOSPC", "ENOSPC", CALL_CHANGES, DIES, false},
	{"broken", "EIO", CALL_CHANGES, CLOSES, true},
	{"read", "EIO", CALL_READS, CLOSES, false},
	{"memory", "ENOMEM", CALL_ALLOCATES, CLOSES, false},
};

/* Shared with the children. */
static struct {
	struct attempt attempt;
	long seen[CALL_CLASSES];
	long stretch;
	unsigned long trials;
} * told;

static struct upload_info upload;
static unsigned failures;

const struct upload_ref *sweep_upload(void)
{
	static struct upload_ref ref;

	ref = (struct upload_ref){box, "parts", upload.id};
	return &ref;
}

static bool is_whole(void)
{
	const char *points = getenv("SWEEP_POINTS");

	return points && strcmp(points, "all") == 0;
}

static void fill(const char *pack_below)
{
	struct memory_reader memory;

	fixture_set("pack_below", pack_below);
	put("small", "one");
	put("dir/small", "two");
	put("dir/large", pattern(1, LARGE));
	put("small/hashed", "three");
	put("marked/", "");
	CHECK_OK(try_append("log", "sealed", false, ERR));
	CHECK_OK(try_append("log", " pending", true, ERR));
	CHECK_OK(multipart_create(box, "parts", NULL, NULL, &upload, ERR));
	for (uint32_t number = 1; number <= 2; number++)
		CHECK_OK(multipart_put(sweep_upload(), number,
				       memory_reader_init(&memory, pattern(number, LARGE), LARGE),
				       NULL, NULL, ERR));
}

static void make_template(const struct sweep *sweep, const char *pack_below)
{
	fixture_wipe();
	fixture_open();
	fill(pack_below);
	if (sweep->prepare)
		sweep->prepare();
	fixture_close();
	if (sweep->crash_after)
		fixture_crash_after(sweep->crash_after);
	CHECK(fs_remove_tree(AT_FDCWD, TEMPLATE, NULL) == 0 && rename(FIXTURE_DATA, TEMPLATE) == 0);
}

static void start_afresh(void)
{
	fixture_wipe();
	tree_copy(TEMPLATE, FIXTURE_DATA);
}

static void arm(const struct fault *fault, long call)
{
	char number[24];

	(void)snprintf(number, sizeof(number), "%ld", call);
	setenv("FAULT", fault->kind, 1);
	setenv("FAULT_NOTE", NOTE, 1);
	if (fault->class == CALL_READS)
		setenv("FAULT_READS", "1", 1);
	if (fault->class == CALL_ALLOCATES)
		setenv("FAULT_CALL", "malloc", 1);
	if (fault->stays)
		setenv("FAULT_STAYS", "1", 1);
	setenv("FAULT_AT", number, 1);
}

static void read_on(struct attempt *attempt)
{
	SCOPED(buffer) shown = {0};

	portrait_of_store(&shown);
	CHECK(text_copy(attempt->shown, sizeof(attempt->shown), shown.data));
}

static noreturn void meet_fault(const struct sweep *sweep, const struct fault *fault, long call)
{
	struct attempt *attempt = &told->attempt;

	arm(fault, call);
	if (fixture_try_open(&attempt->err) == 0 && sweep->run(&attempt->err) == 0)
		attempt->outcome = SUCCEEDED;
	else
		attempt->outcome = FAILED;
	if (faults_struck() && fault->sequel == DIES)
		(void)raise(SIGKILL);
	if (faults_struck() && fault->sequel == READS_ON && box)
		read_on(attempt);
	fixture_close();
	for (int class = 0; class < CALL_CLASSES; class ++)
		told->seen[class] = faults_seen(class);
	unsetenv("FAULT_AT");
	if (fault->class == CALL_ALLOCATES)
		unit_check_leaks();
	_exit(EXIT_SUCCESS);
}

static void run_child(const struct sweep *sweep, const struct fault *fault, long call)
{
	int status = 0;

	start_afresh();
	told->attempt.outcome = DIED;
	told->attempt.shown[0] = told->attempt.err.message[0] = '\0';
	(void)unlink(NOTE);
	pid_t child = fork();

	if (child == 0)
		meet_fault(sweep, fault, call);
	CHECK(waitpid(child, &status, 0) == child);
	CHECK_NUMBER(status == SIGKILL ? 0 : status, 0);
}

static void try_call(const struct verdict *verdict, const struct fault *fault, long call)
{
	SCOPED(buffer) name = {0};
	struct attempt *attempt = &told->attempt;

	unit_context("\"%s\" at call %ld, pack_below=%s", fault->name, call, verdict->pack_below);
	run_child(verdict->sweep, fault, call);
	/* Threads may make fewer calls than they did when they were counted. */
	if (fs_read_file(AT_FDCWD, NOTE, &name, KIB) < 0) {
		CHECK(call > 1);
		return;
	}
	text_copy(attempt->call, sizeof(attempt->call), text_trim(name.data));
	attempt->survivable = strcmp(fault->kind, "die") != 0;
	unit_context("\"%s\" at call %ld (%s), pack_below=%s: %s", fault->name, call, attempt->call,
		     verdict->pack_below,
		     attempt->outcome == SUCCEEDED ? "succeeded" : attempt->err.message);
	told->trials++;
	verdict_check(verdict, attempt);
}

/* One call of each stretch, so that a slice reaches from the operation's start to its end. */
static void try_stretches(const struct verdict *verdict, const struct fault *fault, long calls,
			  long stretches)
{
	for (; told->stretch < stretches; told->stretch++) {
		long first = calls * told->stretch / stretches;
		long next = calls * (told->stretch + 1) / stretches;
		uint64_t dice = unit_setting("SWEEP_SEED", 1) << 32 | told->trials;

		try_call(verdict, fault, first + 1 + unit_roll(&dice, (unsigned)(next - first)));
	}
}

/* In a child, so that the sweep goes on in another after a check has failed. */
static void try_calls(const struct verdict *verdict, const struct fault *fault, long calls)
{
	uint64_t stretches = is_whole() ? UINT64_MAX : unit_setting("SWEEP_POINTS", 2);

	CHECK(calls > 0);
	stretches = smaller(stretches, (uint64_t)calls);
	for (told->stretch = 0; told->stretch < (long)stretches; told->stretch++) {
		int status = 0;
		pid_t child = fork();

		if (child == 0) {
			try_stretches(verdict, fault, calls, (long)stretches);
			_exit(EXIT_SUCCESS);
		}
		CHECK(waitpid(child, &status, 0) == child);
		failures += status != 0;
		CHECK(failures < FAILURES_MAX);
	}
}

static void sweep_bucket(const struct sweep *sweep, const char *pack_below)
{
	SCOPED(verdict) verdict = {.sweep = sweep, .pack_below = pack_below};
	const char *wanted = getenv("SWEEP_FAULTS");
	long calls[CALL_CLASSES];

	unit_context("without a fault, pack_below=%s", pack_below);
	make_template(sweep, pack_below);
	start_afresh();
	verdict_learn_old(&verdict);
	run_child(sweep, &faults[0], LONG_MAX);
	CHECK_TEXT(told->attempt.outcome == SUCCEEDED ? "" : told->attempt.err.message, "");
	memcpy(calls, told->seen, sizeof(calls));
	verdict_learn_new(&verdict);
	fixture_close();
	for (const struct fault *fault = faults; fault < faults + COUNT_OF(faults); fault++)
		if (!wanted || strstr(wanted, fault->name))
			try_calls(&verdict, fault, calls[fault->class]);
}

void sweep_run(const struct sweep *sweep)
{
	told = mmap(NULL, sizeof(*told), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	CHECK(told != MAP_FAILED);
	fixture_in_memory();
	sweep_bucket(sweep, "0");
	sweep_bucket(sweep, "1K");
	fixture_wipe();
	unit_context("%lu faults", told->trials);
	CHECK(told->trials > 0);
	CHECK_NUMBER(failures, 0);
	if (is_whole())
		printf("# %lu faults\n", told->trials);
}
