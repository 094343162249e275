#include "shared/archive.h"

#include <unistd.h>

int archive_file_open(struct archive_file *archive, struct cli *cli, const char *path,
		      struct error *err)
{
	const char *scratch_dir = environment_value(environ, "TMPDIR");

	if (source_open(&archive->file, cli, path, err) < 0)
		return -1;
	if (isatty(archive->file.file.fd))
		return error_set(err, ERR_USAGE, "an archive cannot be read from a terminal");
	archive->source = (struct unpack_source){
		.reader = &archive->file.file.reader,
		.file = &archive->file.file.fd,
		/* Not /tmp, which is often in memory. */
		.scratch_dir = *scratch_dir ? scratch_dir : "/var/tmp",
		.runs_programs = true,
	};
	return 0;
}

void archive_file_release(struct archive_file *archive)
{
	source_release(&archive->file);
}
