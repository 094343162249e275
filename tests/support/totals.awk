# Adds up lines of "PASSED FAILED SKIPPED" into a run's last line, and fails if anything failed.
{
	passed += $1
	failed += $2
	skipped += $3
}

END {
	printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
	exit failed > 0
}
