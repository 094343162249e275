#include "filesystem/gluster.h"

#include "base/fs.h"

#include <objctl/reader.h>
#include <objctl/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REPORT_MAX (4 * MIB)

/* The client's translators that hold back a write or answer a read from memory. */
static const struct {
	const char *translator;
	const char *option;
} caches[] = {
	{"write-behind", "write-behind"}, {"open-behind", "open-behind"},
	{"quick-read", "quick-read"},	  {"md-cache", "stat-prefetch"},
	{"io-cache", "io-cache"},	  {"read-ahead", "read-ahead"},
	{"nl-cache", "nl-cache"},	  {"readdir-ahead", "readdir-ahead"},
};

/* These files claim to be empty. */
static bool read_report(int meta, const char *path, struct buffer *text)
{
	SCOPED_FD fd = sys_open(meta, path, O_RDONLY, 0);
	struct file_reader file;
	struct error ignored;

	buffer_resize(text, 0);
	return fd >= 0 &&
	       reader_collect(file_reader_init(&file, fd, path), text, REPORT_MAX, &ignored) == 0 &&
	       text->length > 0;
}

static int check_volume(const char *graph, struct error *err)
{
	SCOPED(buffer) wanted = {0};
	char line[64];

	for (size_t i = 0; i < COUNT_OF(caches); i++) {
		(void)snprintf(line, sizeof(line), "type performance/%s\n", caches[i].translator);
		if (strstr(graph, line))
			buffer_printf(&wanted, " performance.%s off", caches[i].option);
	}
	bool caching = wanted.length > 0;

	if (!strstr(graph, "option strict-locks on\n"))
		buffer_add_text(&wanted, " client.strict-locks on");
	if (buffer_check(&wanted, err) < 0)
		return -1;
	if (wanted.length == 0)
		return 0;
	return error_set(err, ERR_USAGE, "the GlusterFS volume %s; run: gluster volume set NAME%s",
			 caching ? "caches on each host, so one would miss another's writes"
				 : "lets a host that has lost its locks go on writing",
			 wanted.data);
}

static bool is_zero(const char *report, const char *name)
{
	const char *line = strstr(report, name);

	return line && strtod(line + strlen(name), NULL) == 0;
}

static int check_mount(const char *report, struct error *err)
{
	if (is_zero(report, "attribute_timeout = ") && is_zero(report, "entry_timeout = "))
		return 0;
	error_set(err, ERR_USAGE,
		  "the kernel caches the GlusterFS mount, so this host would miss others' writes");
	return error_hint(err, "mount it with attribute-timeout=0,entry-timeout=0");
}

int gluster_check(const char *mount_point, struct error *err)
{
	SCOPED(buffer) report = {0};
	SCOPED_FD top = fs_open_directory(AT_FDCWD, mount_point);

	if (top < 0 || !read_report(top, ".meta/graphs/active/volfile", &report))
		return 0;
	if (check_volume(buffer_text(&report), err) < 0)
		return -1;
	/* Releases before 9 have the second name. */
	if (!read_report(top, ".meta/root/private", &report) &&
	    !read_report(top, ".meta/master/private", &report))
		return 0;
	return check_mount(buffer_text(&report), err) < 0 ? -1 : 1;
}
