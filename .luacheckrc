-- Scripts for wrk, which supplies one global and calls the others.
std = "luajit"
globals = { "wrk", "setup", "init", "request", "response", "done" }
max_line_length = 100
