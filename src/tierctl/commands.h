/* One function a command. argv[0] is the command's name, and the result is the exit status. */
#pragma once

#define EXIT_USAGE 2 /* the caller then prints the usage line */

int command_status(int argc, char **argv);
int command_top(int argc, char **argv);
int command_explain(int argc, char **argv);
int command_check(int argc, char **argv);
int command_doctor(int argc, char **argv);
int command_reload(int argc, char **argv);
