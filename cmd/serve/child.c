#include "serve/child.h"
#include "shared/local.h"

#include <objctl/service.h>

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define CANNOT_RUN 127

/* The child may start in another directory. */
static bool try_program(char out[PATH_MAX], const char *path)
{
	char directory[PATH_MAX] = "";
	struct stat file;

	return stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0 &&
	       (*path == '/' || getcwd(directory, sizeof(directory))) &&
	       snprintf(out, PATH_MAX, "%s%s%s", directory, *directory ? "/" : "", path) < PATH_MAX;
}

bool program_find(char out[PATH_MAX], const char *name, const char *directories)
{
	if (strchr(name, '/'))
		return try_program(out, name);
	for (const char *next = directories; next && *next; next += *next == ':') {
		int length = (int)strcspn(next, ":");
		char path[PATH_MAX];

		if (length > 0 &&
		    snprintf(path, sizeof(path), "%.*s/%s", length, next, name) < PATH_MAX &&
		    try_program(out, path))
			return true;
		next += length;
	}
	return false;
}

static bool set_variables(const char *const *variables)
{
	for (const char *const *name = service_variables; *name; name++)
		unsetenv(*name);
	for (; *variables; variables += 2)
		if (setenv(variables[0], variables[1], true) < 0)
			return false;
	return true;
}

/*
 * A session of its own would do the same. But where the kernel schedules by session, as on most
 * desktops, nginx and the responder would then keep interrupting each other, which costs a fifth.
 */
static bool leave_terminal(void)
{
	int terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	if (terminal >= 0) {
		ioctl(terminal, TIOCNOTTY);
		close(terminal);
	}
	return setpgid(0, 0) == 0;
}

static bool prepare(const struct launch *launch, pid_t parent)
{
	sigset_t none;

	sigemptyset(&none);
	return leave_terminal() && signal(SIGTERM, SIG_DFL) != SIG_ERR &&
	       sigprocmask(SIG_SETMASK, &none, NULL) == 0 &&
	       prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
	       (launch->directory < 0 || fchdir(launch->directory) == 0) &&
	       dup2(launch->socket, STDIN_FILENO) >= 0 && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0 &&
	       dup2(launch->errors, STDERR_FILENO) >= 0 && set_variables(launch->variables);
}

int child_start(struct child *child, const struct launch *launch, struct error *err)
{
	pid_t parent = getpid();
	pid_t pid = fork();

	if (pid < 0)
		return error_errno(err, "cannot start %s", child->name);
	if (pid > 0) {
		child->pid = pid;
		return 0;
	}
	if (prepare(launch, parent))
		execv(launch->program, (char *const *)launch->arguments);
	dprintf(STDERR_FILENO, "cannot run %s: %s\n", launch->program, strerror(errno));
	_exit(CANNOT_RUN);
}

void child_signal(const struct child *child, int number)
{
	if (child->pid > 0)
		kill(child->pid, number);
}

bool child_reap(struct child *child)
{
	siginfo_t ended = {.si_pid = 0};

	/* Until it is waited for, its id cannot come to mean another process group. */
	if (child->pid == 0 ||
	    waitid(P_PID, (id_t)child->pid, &ended, WEXITED | WNOHANG | WNOWAIT) < 0 ||
	    ended.si_pid == 0)
		return false;
	child_kill(child);
	return true;
}

void child_kill(struct child *child)
{
	if (child->pid == 0)
		return;
	kill(child->pid, SIGKILL);
	kill(-child->pid, SIGKILL);
	while (waitpid(child->pid, &child->status, 0) < 0 && errno == EINTR)
		;
	child->pid = 0;
}

int child_failure(const struct child *child, struct error *err)
{
	char text[EXIT_TEXT_SIZE];

	error_set(err, ERR_IO, "%s %s", child->name, local_exit_text(text, child->status));
	return error_hint(err, NULL);
}
