#include "preload/message.h"

#include <limits.h>
#include <string.h>

#include "base/minmax.h"
#include "preload/failure.h"

ssize_t message_size(const struct msghdr *message)
{
    if (is_bad_address(message))
        return fail_with(EFAULT);
    if (message->msg_iovlen > IOV_MAX)
        return fail_with(EMSGSIZE);
    size_t size = 0;
    for (size_t i = 0; i < message->msg_iovlen; i++) {
        const struct iovec *part = &message->msg_iov[i];
        if (is_bad_address(part) || (part->iov_len && is_bad_address(part->iov_base)))
            return fail_with(EFAULT);
        size += min_size(part->iov_len, INT_MAX - size);
    }
    return (ssize_t)size;
}

size_t message_gather(const struct msghdr *message, void *bytes, size_t size)
{
    size_t done = 0;
    for (size_t i = 0; i < message->msg_iovlen && done < size; i++) {
        size_t step = min_size(message->msg_iov[i].iov_len, size - done);
        if (step)
            memcpy((char *)bytes + done, message->msg_iov[i].iov_base, step);
        done += step;
    }
    return done;
}

size_t message_scatter(const struct msghdr *message, const void *bytes, size_t size)
{
    size_t done = 0;
    for (size_t i = 0; i < message->msg_iovlen && done < size; i++) {
        size_t step = min_size(message->msg_iov[i].iov_len, size - done);
        if (step)
            memcpy(message->msg_iov[i].iov_base, (const char *)bytes + done, step);
        done += step;
    }
    return done;
}

int message_give_address(void *address, socklen_t *room, const void *own, socklen_t size)
{
    if (is_bad_address(room))
        return fail_with(EFAULT);
    if (*room > INT_MAX)
        return fail_with(EINVAL);
    if (*room && is_bad_address(address))
        return fail_with(EFAULT);
    if (*room)
        memcpy(address, own, min_size(*room, size));
    *room = size;
    return 0;
}

void message_add_control(struct msghdr *message, size_t *used, int level, int type, const void *data,
                         size_t size)
{
    size_t room = message->msg_control ? message->msg_controllen - *used : 0;
    struct cmsghdr head = {min_size(CMSG_LEN(size), room), level, type};
    if (room < CMSG_LEN(size))
        message->msg_flags |= MSG_CTRUNC;
    if (room < sizeof head)
        return;
    char *at = mempcpy((char *)message->msg_control + *used, &head, sizeof head);
    memcpy(at, data, head.cmsg_len - sizeof head);
    *used += min_size(CMSG_SPACE(size), room);
}
