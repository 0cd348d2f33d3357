#include "canopen/sdo.h"

#include "base/alloc.h"
#include "canopen/sdo_transfer.h"

static void add_server(struct node *node, uint16_t parameters)
{
    *ARRAY_APPEND(node->sdo.servers, node->sdo.server_count) =
        (struct sdo_server){.node = node, .parameters = parameters, .timeout_at = NEVER};
}

void sdo_init(struct node *node)
{
    add_server(node, INDEX_SDO_SERVER);
    for (const struct object *object = dictionary_next(node->dictionary, INDEX_SDO_SERVER);
         object && object->index <= INDEX_SDO_SERVER_LAST;
         object = dictionary_next(node->dictionary, object->index))
        if (values_find_integer(node, object->index, SDO_REQUEST_COB_ID) &&
            values_find_integer(node, object->index, SDO_REPLY_COB_ID))
            add_server(node, object->index);
    sdo_configure(node);
}

static void review_timeouts(struct node *node)
{
    node->sdo.timeout_at = NEVER;
    for (size_t i = 0; i < node->sdo.server_count; i++)
        node->sdo.timeout_at = earlier(node->sdo.timeout_at, node->sdo.servers[i].timeout_at);
}

static void configure_server(struct sdo_server *sdo)
{
    const struct node *node = sdo->node;
    uint32_t request = COB_SDO_REQUEST + (uint32_t)node->id;
    uint32_t reply = COB_SDO_REPLY + (uint32_t)node->id;
    if (sdo->parameters != INDEX_SDO_SERVER) {
        request = values_u32_at(node, sdo->parameters, SDO_REQUEST_COB_ID);
        reply = values_u32_at(node, sdo->parameters, SDO_REPLY_COB_ID);
    }
    sdo->valid = !((request | reply) & COB_INVALID);
    /* A server that switches itself off still confirms that write, on its old id. */
    if (!sdo->valid) {
        sdo_close(sdo);
        return;
    }
    sdo->request_id = cob_frame_id(request);
    sdo->reply_id = cob_frame_id(reply);
}

void sdo_configure(struct node *node)
{
    for (size_t i = 0; i < node->sdo.server_count; i++)
        configure_server(&node->sdo.servers[i]);
    review_timeouts(node);
}

void sdo_stop(struct node *node)
{
    for (size_t i = 0; i < node->sdo.server_count; i++)
        sdo_close(&node->sdo.servers[i]);
    review_timeouts(node);
    send_queue_cancel(node, QUEUED_SDO);
}

void sdo_reset(struct node *node)
{
    sdo_stop(node);
    node->sdo.busy_until = 0;
}

struct sdo_server *sdo_find_server(const struct node *node, uint32_t frame_id)
{
    for (size_t i = 0; i < node->sdo.server_count; i++)
        if (node->sdo.servers[i].valid && node->sdo.servers[i].request_id == frame_id)
            return &node->sdo.servers[i];
    return NULL;
}

static bool aborts_latest_write(const struct sdo_server *sdo, const struct frame *request)
{
    return sdo == sdo->node->sdo.writer && request->data[0] >> 5 == SDO_ABORT;
}

static double milliseconds_since_write(const struct node *node, nanos time)
{
    return (double)(time - node->sdo.written_at) / MILLISECOND;
}

void sdo_deferred(const struct sdo_server *sdo, const struct frame *request)
{
    struct node *node = sdo->node;
    if (node->storage.client == STORE_FOR_SDO && aborts_latest_write(sdo, request))
        node_remark(node, SEVERITY_NOTICE,
                    "the master gave up on its write to %04Xh:%X after %g ms, while the save was still on "
                    "its way to the state directory; give the master a longer SDO timeout",
                    sdo->index, sdo->sub, milliseconds_since_write(node, node->now));
}

/* The least number of bytes that the device needs in this request. */
static unsigned needed_length(const struct sdo_server *sdo, uint8_t command)
{
    if (!sdo->node->traits->sdo_short_requests || sdo->phase > SDO_DOWNLOADING)
        return FRAME_BYTES;
    if (command >> 5 == SDO_INITIATE_UPLOAD)
        return FRAME_BYTES - SDO_EXPEDITED_BYTES;
    bool states_size =
        command >> 5 == SDO_INITIATE_DOWNLOAD && command & SDO_EXPEDITED && command & SDO_SIZED;
    return FRAME_BYTES - (states_size ? command >> 2 & 3U : 0);
}

static bool ignores(const struct sdo_server *sdo, const struct frame *request)
{
    struct node *node = sdo->node;
    bool busy = node->now < node->sdo.busy_until;
    if (node->state != NMT_OPERATIONAL && node->state != NMT_PREOPERATIONAL)
        node_refuse(node, "an SDO request gets no answer; node %u is %s", node->id,
                    nmt_state_name(node->state));
    else if (request->length < needed_length(sdo, request->data[0]))
        node_refuse(node, "an SDO request of %u bytes is ignored; it must have %u", request->length,
                    needed_length(sdo, request->data[0]));
    else if (sdo_use_fault(sdo, request->data, FAULT_SDO_DROP))
        node_refuse(node, "an SDO request is ignored while the fault sdo-drop is set");
    else if (busy && aborts_latest_write(sdo, request))
        node_refuse(node,
                    "the master gave up on its write to %04Xh:%X after %g ms, but this device takes %g ms "
                    "and carries it out all the same; give the master a longer SDO timeout",
                    sdo->index, sdo->sub, milliseconds_since_write(node, node->now),
                    milliseconds_since_write(node, node->sdo.busy_until));
    else if (busy)
        node_refuse(node, "an SDO request is ignored while the write to %04Xh:%X is still being carried out",
                    node->sdo.writer->index, node->sdo.writer->sub);
    else
        return false;
    return true;
}

void sdo_receive(struct sdo_server *sdo, const struct frame *request)
{
    struct node *node = sdo->node;
    if (ignores(sdo, request))
        return;
    const struct node_fault *delay = sdo_use_fault(sdo, request->data, FAULT_SDO_DELAY);
    node->sdo.delay = delay ? delay->amount : 0;
    struct problem why;
    abort_code code = sdo_serve(sdo, request->data, &why);
    if (code)
        sdo_abort(sdo, code, why.text);
    else if (sdo->phase != SDO_IDLE && node->traits->sdo_timeout)
        sdo->timeout_at = after(after(node->now, node->sdo.delay), node->traits->sdo_timeout);
    review_timeouts(node);
}

void sdo_run(struct node *node)
{
    const struct node_fault *delay = faults_find(node, FAULT_SDO_DELAY, 0);
    node->sdo.delay = delay ? delay->amount : 0;
    for (size_t i = 0; i < node->sdo.server_count; i++)
        if (node->sdo.servers[i].timeout_at <= node->now)
            sdo_abort(&node->sdo.servers[i], ABORT_TIMEOUT,
                      "the master did not go on with its SDO transfer in time");
    review_timeouts(node);
}

abort_code sdo_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    if (entry->sub != SDO_REQUEST_COB_ID && entry->sub != SDO_REPLY_COB_ID)
        return ABORT_NONE;
    uint32_t id = cob_frame_id((uint32_t)write->bits);
    const struct sdo_server *first = &node->sdo.servers[0];
    if (!(write->bits & COB_INVALID) && write->bits != write->old_bits &&
        (id == first->request_id || id == first->reply_id))
        return access_refuse(why, ABORT_RANGE, "%04Xh:%X: the id %03Xh belongs to the default SDO server",
                             entry->index, entry->sub, id);
    return access_check_cob_id(node, write, why);
}

void sdo_written(struct node *node, const struct entry *entry)
{
    (void)entry;
    sdo_configure(node);
}
