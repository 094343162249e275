#include "supervision.h"

#include "http/escape.h"

#include <objctl/service.h>

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

void supervision_init(struct supervision *supervision)
{
	char *counts = getenv(SERVICE_SUPERVISED);
	int report = counts ? fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : -1;

	*supervision = (struct supervision){.report = STDERR_FILENO};
	if (report < 0)
		return;
	supervision->report = report;
	supervision->reloads = strtoull(counts, &counts, 10);
	supervision->restarts = strtoull(counts, NULL, 10);
	dup2(STDOUT_FILENO, STDERR_FILENO);
	unsetenv(SERVICE_SUPERVISED);
	/* Started through a descriptor, the process would go by that one's number. */
	prctl(PR_SET_NAME, "objctl-fcgi");
}

void supervision_ready(struct supervision *supervision)
{
	service_notify(environ, "READY=1");
	if (supervision->report == STDERR_FILENO)
		return;
	dprintf(supervision->report, SERVICE_READY OBJCTL_VERSION "\n");
	close(supervision->report);
	supervision->report = STDERR_FILENO;
}

void supervision_fail(const struct supervision *supervision, const struct error *failure)
{
	SCOPED(buffer) text = {0};

	escape_log(&text, failure->message);
	if (*failure->path) {
		buffer_add_text(&text, " (");
		escape_log(&text, failure->path);
		buffer_add_char(&text, ')');
	}
	if (failure->hint)
		buffer_printf(&text, "\nhint: %s", failure->hint);
	dprintf(supervision->report, "objctl-fcgi: %s\n", buffer_text(&text));
}
