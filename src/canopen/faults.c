#include "canopen/faults.h"

#include "base/fault_count.h"
#include "canopen/node_state.h"

static struct node_fault **find_link(struct node *node, const struct node_fault *fault)
{
    struct node_fault **link = &node->faults;
    while (*link && *link != fault)
        link = &(*link)->next;
    return link;
}

void node_set_fault(struct node *node, nanos now, struct node_fault *fault)
{
    struct node_fault **link = find_link(node, fault);
    if (!*link) {
        *link = fault;
        fault->next = NULL;
        if (fault->kind == FAULT_ERROR_PASSIVE)
            node_count_wire_error(node, WIRE_ACK); /* the usual way to a transmit error counter of 128 */
    }
    node_set_controller(node, now, node->controller.real);
    if (fault->kind == FAULT_EMCY)
        emcy_inject(node);
}

void node_remove_fault(struct node *node, nanos now, struct node_fault *fault)
{
    *find_link(node, fault) = fault->next;
    node_set_controller(node, now, node->controller.real);
    if (fault->kind == FAULT_EMCY)
        emcy_inject(node);
    if (fault->kind == FAULT_NOT_READY)
        node->not_ready_until = 0;
}

struct node_fault *faults_find(const struct node *node, enum node_fault_kind kind, uint32_t address)
{
    struct node_fault *found = NULL;
    for (struct node_fault *fault = node->faults; fault; fault = fault->next)
        if (fault->kind == kind && !fault->is_spent &&
            (fault->options.address ? fault->options.address == address : !found))
            found = fault;
    return found;
}

void faults_count(struct node *node, struct node_fault *fault)
{
    fault->has_acted = true;
    if (!fault_count_use(&fault->options.times))
        return;
    fault->is_spent = true;
    nanos end = fault->kind == FAULT_NOT_READY ? node->not_ready_until : node->now;
    node->ports.fault_spent(node->ports.context, fault, end);
}

const struct node_fault *faults_use(struct node *node, enum node_fault_kind kind)
{
    struct node_fault *fault = faults_find(node, kind, 0);
    if (fault)
        faults_count(node, fault);
    return fault;
}
