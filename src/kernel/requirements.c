#include "kernel/requirements.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "arch.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/parse.h"
#include "text/text.h"
#include "units.h"

#define HOST_PID_NAMESPACE 0xEFFFFFFCU /* PROC_PID_INIT_INO */
#define ROOT_CGROUP_ID 1

#define FOUND(...) (snprintf(ret_found, REQUIREMENT_TEXT_BYTES, __VA_ARGS__), NULL)
#define WRONG_PAGES(kib)                                                                           \
    "this kernel has pages of " kib " KiB, and tierd reads only tables of 4 KiB pages; boot a "    \
    "kernel that is built for those"

static const char *check_architecture(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    long page_kib = sysconf(_SC_PAGESIZE) / (long)KIB;
    struct utsname name;

    if (uname(&name) < 0 || strcmp(name.machine, ARCH_NAME) != 0)
        return "this tierd is built for " ARCH_NAME "; install the one for this host's processor";
    if (page_kib != PAGE_BYTES / KIB)
        return page_kib == 16 ? WRONG_PAGES("16") : WRONG_PAGES("64");
    return FOUND(ARCH_NAME ", with pages of %ld KiB", page_kib);
}

static const char *check_kernel(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    struct utsname name = {};
    const char *at = name.release;
    uint64_t major = 0, minor = 0;

    if (uname(&name) == 0 && parse_u64(&at, &major) && *at++ == '.')
        parse_u64(&at, &minor);
    if (major > 6 || (major == 6 && minor >= 1))
        return FOUND("%s", name.release);
    return "this kernel is older than 6.1; boot Linux 6.1 or later";
}

static bool has_capability(cap_value_t capability)
{
    cap_flag_value_t value = CAP_CLEAR;
    cap_t sets = cap_get_proc();

    cap_get_flag(sets, capability, CAP_EFFECTIVE, &value);
    cap_free(sets);
    return value == CAP_SET;
}

#define LACKS(name, use) name " is missing, which tierd needs " use "; run it as root, or grant it"

static const char *check_privileges(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    /* CAP_BPF and CAP_PERFMON would do for BPF, but not for kernel.numa_balancing. */
    if (!has_capability(CAP_SYS_ADMIN))
        return LACKS("CAP_SYS_ADMIN", "to load BPF and to turn NUMA balancing off");
    if (!has_capability(CAP_SYSLOG))
        return LACKS("CAP_SYSLOG", "to find kernel symbols");
    if (!has_capability(CAP_SYS_NICE))
        return LACKS("CAP_SYS_NICE", "to move pages");
    if (!has_capability(CAP_SYS_PTRACE))
        return LACKS("CAP_SYS_PTRACE", "to reach other users' processes");
    return FOUND("CAP_SYS_ADMIN, CAP_SYSLOG, CAP_SYS_NICE and CAP_SYS_PTRACE");
}

static const char *check_cgroups(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    const char *why = NULL;
    AUTO_CLOSE int fd = cgroup_open_root(&why);
    AUTO_FREE char *controllers = NULL;
    struct stat st;

    if (fd >= 0 && fstat(fd, &st) == 0 && st.st_ino != ROOT_CGROUP_ID)
        return "only part of the cgroup tree is visible; run tierd in the host's cgroup namespace";
    if (fd < 0)
        return why;
    if (file_read(fd, "cgroup.controllers", &controllers) < 0)
        return FOUND("the whole tree");
    return FOUND("the whole tree, with %.*s", (int)strcspn(controllers, "\n"), controllers);
}

static const char *check_namespace(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    struct stat st;

    if (stat("/proc/self/ns/pid", &st) == 0 && st.st_ino == HOST_PID_NAMESPACE)
        return FOUND("the host's, %u", HOST_PID_NAMESPACE);
    return "the host's processes are not visible; run tierd in the host's pid namespace, with "
           "/proc mounted";
}

static const char *check_btf(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    struct stat st;

    if (stat("/sys/kernel/btf/vmlinux", &st) == 0)
        return FOUND("%s in /sys/kernel/btf/vmlinux", SIZE_TEXT((uint64_t)st.st_size));
    return "this kernel has no BTF (/sys/kernel/btf/vmlinux); boot one built with "
           "CONFIG_DEBUG_INFO_BTF";
}

static const char *check_lockdown(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    AUTO_FREE char *text = NULL;
    const char *mode =
        file_read(AT_FDCWD, "/sys/kernel/security/lockdown", &text) < 0 ? NULL : strchr(text, '[');

    if (!mode)
        return FOUND("not shown in /sys/kernel/security");
    if (!strstr(mode, "[confidentiality]"))
        return FOUND("%.*s", (int)strcspn(mode + 1, "]"), mode + 1);
    return "lockdown=confidentiality forbids BPF to read kernel memory; boot with "
           "lockdown=integrity";
}

static const char *check_symbols(char ret_found[REQUIREMENT_TEXT_BYTES])
{
    uint64_t level = 0;

    if (file_read_u64(AT_FDCWD, "/proc/sys/kernel/kptr_restrict", &level) < 0 || level < 2)
        return FOUND("kernel.kptr_restrict = %" PRIu64, level);
    return "kernel.kptr_restrict = 2 hides kernel symbols from root too; set it to 1";
}

const struct requirement requirements[] = {
    {"architecture", check_architecture, true}, {"kernel version", check_kernel, true},
    {"privileges", check_privileges, true},     {"cgroup v2", check_cgroups, true},
    {"pid namespace", check_namespace, true},   {"BTF", check_btf, true},
    {"lockdown", check_lockdown, false},        {"kernel symbols", check_symbols, false},
};
const size_t requirement_count = ARRAY_SIZE(requirements);
