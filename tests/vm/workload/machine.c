/* Data in the memory of a KVM guest. Only the guest uses it, once it has been filled. */
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "data.h"

#define DATA_ADDRESS HUGE_PAGE /* in the guest; its code and its mailbox lie below */

struct machine {
    struct data data;
    struct data *region;
    struct content content;
    int cpu_fd;
    struct kvm_run *run;
    uint32_t *mailbox; /* a count, and addresses that the guest replaces with what they hold */
};

/* 32-bit, with no paging. */
static const uint8_t code[] = {
    0x8b, 0x0d, 0x00, 0x10, 0x00, 0x00,       /* start: mov ecx, [mailbox] */
    0x8b, 0x04, 0x8d, 0x00, 0x10, 0x00, 0x00, /* next: mov eax, [mailbox + ecx * 4] */
    0x8b, 0x00,                               /* mov eax, [eax] */
    0x89, 0x04, 0x8d, 0x00, 0x10, 0x00, 0x00, /* mov [mailbox + ecx * 4], eax */
    0x49, 0x75, 0xed,                         /* dec ecx; jnz next */
    0xe6, 0x10, 0xeb, 0xe3,                   /* out 0x10, al; jmp start */
};

static int must_ioctl(int fd, unsigned long request, const void *argument)
{
    int result = ioctl(fd, request, argument);

    if (result < 0)
        err(1, "KVM request %#lx", request);
    return result;
}

static void machine_access(struct data *data, const uint64_t *pages, size_t count, bool write)
{
    struct machine *machine = (struct machine *)data;

    (void)write;
    if (!count)
        return;
    machine->mailbox[0] = (uint32_t)count;
    for (size_t i = 0; i < count; i++)
        machine->mailbox[i + 1] =
            (uint32_t)(DATA_ADDRESS + pages[i] * PAGE + FIRST_CONTENT_WORD * sizeof(uint64_t));
    while (ioctl(machine->cpu_fd, KVM_RUN, NULL) < 0)
        if (errno != EINTR && errno != EAGAIN)
            err(1, "KVM_RUN");
    if (machine->run->exit_reason != KVM_EXIT_IO)
        errx(1, "the guest stopped for reason %u", machine->run->exit_reason);
    for (size_t i = 0; i < count; i++)
        if (machine->mailbox[i + 1] !=
            (uint32_t)content_word(machine->content, pages[i], FIRST_CONTENT_WORD))
            errx(1, "corrupt data: page %" PRIu64 ", as the guest reads it", pages[i]);
}

static void machine_resize(struct data *data, uint64_t pages)
{
    struct data *region = ((struct machine *)data)->region;

    region->resize(region, data->pages = pages);
}

static void machine_seal(struct data *data)
{
    (void)data;
}

static void machine_verify(struct data *data)
{
    struct data *region = ((struct machine *)data)->region;

    region->verify(region);
}

static void *machine_address(const struct data *data, uint64_t page)
{
    const struct data *region = ((const struct machine *)data)->region;

    return region->address(region, page);
}

static void enter_flat_mode(int cpu_fd)
{
#ifndef __x86_64__
    (void)cpu_fd;
    errx(1, "kind=kvm runs x86 code");
#else
    struct kvm_segment flat = {.limit = UINT32_MAX, .present = 1, .db = 1, .s = 1, .g = 1};
    struct kvm_sregs special;

    must_ioctl(cpu_fd, KVM_GET_SREGS, &special);
    special.cr0 |= 1;
    special.cs = special.ds = special.es = special.ss = flat;
    special.cs.type = 11;                                    /* code */
    special.ds.type = special.es.type = special.ss.type = 3; /* data */
    must_ioctl(cpu_fd, KVM_SET_SREGS, &special);
    must_ioctl(cpu_fd, KVM_SET_REGS, &(struct kvm_regs){.rflags = 2});
#endif
}

struct data *machine_open(const struct options *options, struct content content)
{
    char *low = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct machine *machine = must_allocate(1, sizeof(*machine));
    struct data *region = region_open(options, content);
    int kvm_fd = open("/dev/kvm", O_RDWR), vm_fd;

    if (kvm_fd < 0 || low == MAP_FAILED)
        err(1, "/dev/kvm");
    memcpy(low, code, sizeof(code));
    vm_fd = must_ioctl(kvm_fd, KVM_CREATE_VM, NULL);
    must_ioctl(vm_fd, KVM_SET_USER_MEMORY_REGION,
               &(struct kvm_userspace_memory_region){0, 0, 0, 2 * PAGE, (uintptr_t)low});
    must_ioctl(vm_fd, KVM_SET_USER_MEMORY_REGION,
               &(struct kvm_userspace_memory_region){1, 0, DATA_ADDRESS, options->size,
                                                     (uintptr_t)region->address(region, 0)});
    *machine = (struct machine){
        .data = {.max_pages = region->max_pages,
                 .request_pages = MAX_REQUEST_PAGES,
                 .resize = machine_resize,
                 .seal = machine_seal,
                 .access = machine_access,
                 .verify = machine_verify,
                 .address = machine_address},
        .region = region,
        .content = content,
        .cpu_fd = must_ioctl(vm_fd, KVM_CREATE_VCPU, NULL),
        .mailbox = (uint32_t *)(low + PAGE),
    };
    machine->run = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, machine->cpu_fd, 0);
    if (machine->run == MAP_FAILED)
        err(1, "mmap");
    enter_flat_mode(machine->cpu_fd);
    return &machine->data;
}
