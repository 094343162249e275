#include "shared/producer.h"
#include "shared/local.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int await_success(struct producer *producer, struct error *err)
{
	if (producer->pid && TEMP_FAILURE_RETRY(waitpid(producer->pid, &producer->status, 0)) < 0)
		return local_error(err, "wait for", producer->name);
	producer->pid = 0;
	if (producer->status == 0)
		return 0;
	char text[EXIT_TEXT_SIZE];

	error_set(err, ERR_INCOMPLETE, "'%s' %s", producer->name,
		  local_exit_text(text, producer->status));
	return error_hint(err, "nothing was stored, and an earlier object is as it was");
}

static ssize_t read_output(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct producer *producer = CONTAINER_OF(reader, struct producer, reader);
	ssize_t count = reader_read(&producer->output.reader, out, size, err);

	return count == 0 ? await_success(producer, err) : count;
}

/* Returns 0 or an errno. */
static int spawn(pid_t *pid, const char *const *words, int output)
{
	posix_spawn_file_actions_t actions;
	int result = posix_spawn_file_actions_init(&actions);

	if (result != 0)
		return result;
	result = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	if (result == 0)
		result = posix_spawnp(pid, words[0], &actions, NULL, (char *const *)words, environ);
	posix_spawn_file_actions_destroy(&actions);
	return result;
}

int producer_start(struct producer *producer, const char *const *words, struct error *err)
{
	SCOPED(descriptor) write_end = {-1};
	int ends[2];
	pid_t pid = 0;

	/* If our parent left it ignored, the program's status would be thrown away. */
	(void)signal(SIGCHLD, SIG_DFL);
	if (pipe2(ends, O_CLOEXEC) < 0)
		return local_error(err, "run", words[0]);
	write_end.fd = ends[1];
	errno = spawn(&pid, words, write_end.fd);
	if (errno != 0) {
		descriptor_release(&(struct descriptor){ends[0]});
		return local_error(err, "run", words[0]);
	}
	*producer = (struct producer){.reader.read = read_output, .name = words[0], .pid = pid};
	file_reader_init(&producer->output, ends[0], "the command's output");
	return 0;
}

void producer_release(struct producer *producer)
{
	if (producer->name)
		close(producer->output.fd);
	if (producer->pid && kill(producer->pid, SIGTERM) == 0)
		(void)TEMP_FAILURE_RETRY(waitpid(producer->pid, NULL, 0));
}
