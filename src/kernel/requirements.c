#include "kernel/requirements.h"

#include <fcntl.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "arch.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/parse.h"
#include "units.h"

#define HOST_PID_NAMESPACE 0xEFFFFFFCU /* PROC_PID_INIT_INO */
#define ROOT_CGROUP_ID 1

static const char *check_architecture(void)
{
    struct utsname name;

    if (uname(&name) == 0 && strcmp(name.machine, ARCH_NAME) == 0)
        return NULL;
    return "tierd reads x86-64 page tables; run it on an x86-64 host";
}

static const char *check_kernel(void)
{
    struct utsname name = {};
    const char *at = name.release;
    uint64_t major = 0, minor = 0;

    if (uname(&name) == 0 && parse_u64(&at, &major) && *at++ == '.')
        parse_u64(&at, &minor);
    if (major > 6 || (major == 6 && minor >= 1))
        return NULL;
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

static const char *check_privileges(void)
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
    return NULL;
}

static const char *check_cgroups(void)
{
    const char *why = NULL;
    AUTO_CLOSE int fd = cgroup_open_root(&why);
    struct stat st;

    if (fd >= 0 && fstat(fd, &st) == 0 && st.st_ino != ROOT_CGROUP_ID)
        return "only part of the cgroup tree is visible; run tierd in the host's cgroup namespace";
    return why;
}

static const char *check_namespace(void)
{
    struct stat st;

    if (stat("/proc/self/ns/pid", &st) == 0 && st.st_ino == HOST_PID_NAMESPACE)
        return NULL;
    return "the host's processes are not visible; run tierd in the host's pid namespace, with "
           "/proc mounted";
}

static const char *check_btf(void)
{
    if (access("/sys/kernel/btf/vmlinux", F_OK) == 0)
        return NULL;
    return "this kernel has no BTF (/sys/kernel/btf/vmlinux); boot one built with "
           "CONFIG_DEBUG_INFO_BTF";
}

static const char *check_lockdown(void)
{
    AUTO_FREE char *text = NULL;

    if (file_read(AT_FDCWD, "/sys/kernel/security/lockdown", &text) < 0 ||
        !strstr(text, "[confidentiality]"))
        return NULL;
    return "lockdown=confidentiality forbids BPF to read kernel memory; boot with "
           "lockdown=integrity";
}

static const char *check_symbols(void)
{
    uint64_t level = 0;

    if (file_read_u64(AT_FDCWD, "/proc/sys/kernel/kptr_restrict", &level) < 0 || level < 2)
        return NULL;
    return "kernel.kptr_restrict = 2 hides kernel symbols from root too; set it to 1";
}

const struct requirement requirements[] = {
    {"architecture", check_architecture}, {"kernel version", check_kernel},
    {"privileges", check_privileges},     {"cgroup v2", check_cgroups},
    {"pid namespace", check_namespace},   {"BTF", check_btf},
    {"lockdown", check_lockdown},         {"kernel symbols", check_symbols},
};
const size_t requirement_count = ARRAY_SIZE(requirements);
