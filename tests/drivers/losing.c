// A Vulkan driver for tests: lavapipe, until the LOSE_AT-th wait. From then on it reports a lost
// device, as a real driver does after a reset. With HANG set, it times out instead, and
// never becomes idle. The file WAITS_FILE gets one byte for each wait.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TIMEOUT = 2, DEVICE_LOST = -4 };
typedef void (*Function)(void);
typedef Function (*Lookup)(void *, const char *);

static Lookup device_lookup;
static int (*real_wait)(void *, void *, uint64_t);
static int (*real_counter)(void *, void *, uint64_t *);
static uint64_t last_count;
static int waits, has_failed;

static void *lavapipe(const char *name) { return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), name); }

static int losing_wait(void *device, void *semaphores, uint64_t timeout) {
    int result = real_wait(device, semaphores, timeout);
    const char *at = getenv("LOSE_AT"), *tally = getenv("WAITS_FILE");
    FILE *file = tally ? fopen(tally, "a") : NULL;
    if (file) {
        fputc('.', file);
        fclose(file);
    }
    if (!at || __sync_add_and_fetch(&waits, 1) < atoi(at)) return result;
    has_failed = 1;
    return getenv("HANG") ? TIMEOUT : DEVICE_LOST;
}

// A hung device finishes nothing more.
static int stalling_counter(void *device, void *semaphore, uint64_t *count) {
    int result = has_failed ? 0 : real_counter(device, semaphore, &last_count);
    *count = last_count;
    return result;
}

// A wait for a hung device would never end. This ends the program instead, so that a test fails at once.
static int hanging_idle(void *queue_or_device) {
    if (has_failed) _exit(99);
    return 0;
}

static Function losing_lookup(void *device, const char *name) {
    Function found = device_lookup(device, name);
    if (getenv("HANG") && strstr(name, "WaitIdle")) return (Function)hanging_idle;
    if (getenv("HANG") && found && strstr(name, "vkGetSemaphoreCounterValue")) {
        real_counter = (void *)found;
        return (Function)stalling_counter;
    }
    if (!found || strncmp(name, "vkWaitSemaphores", 16)) return found;
    real_wait = (void *)found;
    return (Function)losing_wait;
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return ((int (*)(uint32_t *))lavapipe(__func__))(version);
}

Function vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    return ((Lookup)lavapipe(__func__))(instance, name);
}

Function vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    if (!strcmp(name, "vk_icdNegotiateLoaderICDInterfaceVersion")) return (Function)vk_icdNegotiateLoaderICDInterfaceVersion;
    Function found = ((Lookup)lavapipe(__func__))(instance, name);
    if (!found || strcmp(name, "vkGetDeviceProcAddr")) return found;
    device_lookup = (Lookup)found;
    return (Function)losing_lookup;
}
