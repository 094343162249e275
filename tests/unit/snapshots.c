/* A snapshot is one instant, whatever writers do beside it and wherever they stop. */
#include "support/faults.h"
#include "support/fixture.h"

#include <objctl/backup.h>
#include <objctl/snapshot.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define CLIENTS 4
/* Each verify reads all that the clients have logged, so the time grows with the square. */
#ifdef __SANITIZE_ADDRESS__
#define EXPORTS 100
#else
#define EXPORTS 300
#endif

static atomic_bool stopping;

static void *overwrite(void *key)
{
	struct error err;

	for (unsigned round = 0; !stopping; round++)
		CHECK(try_put(key, pattern(round, 100), &err) == 0);
	return NULL;
}

static int discard(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	(void)sink, (void)bytes, (void)length, (void)err;
	return 0;
}

static void check_export_and_verify(void)
{
	OWNED(verifier) verifier = NULL;
	struct export_report report = {0};

	CHECK_OK(store_export(store, &(struct export_options){.bucket = "box"},
			      &(struct sink){discard}, &report, ERR));
	CHECK_NUMBER(report.damaged, 0);
	CHECK_NUMBER(report.objects, CLIENTS);
	CHECK_OK(verifier_new(&verifier, &(struct verify_options){0}, ERR));
	CHECK_OK(verifier_check(verifier, box, ERR));
	CHECK_NUMBER(verifier_report(verifier)->damaged, 0);
	CHECK_NUMBER(verifier_report(verifier)->objects, CLIENTS);
}

TEST(exports_beside_clients_that_overwrite_packed_objects_have_every_key)
{
	static char names[CLIENTS][2] = {"a", "b", "c", "d"};
	pthread_t clients[CLIENTS];

	setenv("FAULT_JITTER", "1", 1);
	fixture_in_memory();
	fixture_open();
	fixture_set("pack_below", "64K");
	for (int i = 0; i < CLIENTS; i++) {
		put(names[i], "first");
		CHECK(pthread_create(&clients[i], NULL, overwrite, names[i]) == 0);
	}
	for (int i = 0; i < EXPORTS; i++)
		check_export_and_verify();
	stopping = true;
	for (int i = 0; i < CLIENTS; i++)
		pthread_join(clients[i], NULL);
	fixture_close();
}

/* With `may_end`, the snapshot may instead say that a writer could not keep it. */
static void check_kept(struct snapshot *snapshot, const char *key, const char *body, bool may_end)
{
	OWNED(object) object = NULL;
	SCOPED(buffer) read = {0};
	int opened = snapshot_open(snapshot, &(struct snapshot_entry){.key = key}, &object, ERR);

	if (opened < 0 && may_end && ERR->code == ERR_CHANGED)
		return;
	CHECK_OK(opened);
	CHECK_OK(reader_collect(object_read(object, 0, object_info(object)->content.size), &read,
				MIB, ERR));
	CHECK_TEXT(buffer_text(&read), body);
}

/* Overwrites the key in another process. Returns whether that met the fault at call `at`. */
static bool overwrite_with_fault(const char *key, unsigned at)
{
	char number[16];
	int status = 0;
	pid_t child = fork();

	if (child == 0) {
		fixture_open();
		(void)snprintf(number, sizeof(number), "%u", at);
		setenv("FAULT_AT", number, 1);
		_exit(try_put(key, "second", ERR) < 0 || faults_struck());
	}
	CHECK(waitpid(child, &status, 0) == child);
	return status != 0;
}

static void sweep_writer(const char *pack_below, const char *key, const char *body, bool may_end)
{
	bool struck = true;
	unsigned at = 0;

	while (struck) {
		struct snapshot *snapshot = NULL;

		unit_context("%s with pack_below=%s, call %u", key, pack_below, ++at);
		fixture_open();
		fixture_set("pack_below", pack_below);
		put(key, body);
		CHECK_OK(snapshot_new(&snapshot, box, NULL, ERR));
		put("other", "1");
		struck = overwrite_with_fault(key, at);
		check_kept(snapshot, key, body, may_end);
		put(key, "third");
		check_kept(snapshot, key, body, may_end);
		snapshot_free(snapshot);
		fixture_wipe();
	}
	CHECK(at > 5);
}

static void sweep_each_place(bool may_end)
{
	fixture_in_memory();
	sweep_writer("1K", "packed", "first", may_end);
	sweep_writer("0", "plain", "first", may_end);
	sweep_writer("0", "folder/", "", may_end);
}

TEST(a_snapshot_outlasts_a_writer_that_dies_at_any_call)
{
	sweep_each_place(false);
}

TEST(a_writer_that_fails_to_read_keeps_a_snapshot_right_or_ends_it)
{
	setenv("FAULT", "ENOMEM", 1);
	setenv("FAULT_READS", "1", 1);
	sweep_each_place(true);
}
