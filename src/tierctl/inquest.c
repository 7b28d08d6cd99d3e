#include "tierctl/inquest.h"

#include <errno.h>

int inquest_ask(struct inquest *inquest, int cgroup_root_fd, const char *cgroup,
                struct answer *ret_answer)
{
    struct runtime_count *count;
    struct place place;
    int r;

    *ret_answer = (struct answer){};
    if (!place_find(cgroup_root_fd, cgroup, &place))
        return -ENODATA;
    count = &inquest->runtimes[place.runtime];
    r = count->error == -ETIMEDOUT && !place.is_guess ? count->error
                                                      : runtime_ask(&place, NULL, ret_answer);
    if (r == 0) {
        count->named += ret_answer->identity.kind != IDENTITY_SANDBOX;
        count->without_labels += ret_answer->identity.labels_unknown;
    } else if (r != -ENODATA || !place.is_guess) {
        count->unnamed++;
        count->error = r == -ENODATA || r == -ESRCH ? count->error : r;
    }
    return r;
}

const char *inquest_error_text(int error)
{
    switch (-error) {
    case 0:
    case ENODATA:
    case ESRCH:
        return "the runtime does not know it, or is not one that tierd reads; select by cgroup";
    case EACCES:
        return "only root may ask; run this as root";
    case ENOENT:
    case ECONNREFUSED:
        return "nothing listens at its usual socket; start it, or link that path to its socket";
    case ETIMEDOUT:
        return "it does not answer; check that it is not hung";
    case ELIBACC:
    case ELIBBAD:
        return "libcurl.so.4 is missing or lacks Unix sockets; install libcurl4";
    case EOPNOTSUPP:
        return "it does not serve CRI v1; turn its CRI plugin on, or upgrade it";
    default:
        return "its answer is an error, or cannot be read; see its log";
    }
}
