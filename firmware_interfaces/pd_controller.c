/* A PD controller for the controller coupling, on libmodbus.
 *
 *   cc -O2 pd_controller.c -o pd_controller $(pkg-config --cflags --libs libmodbus)
 *   ./pd_controller 127.0.0.1 5030 DAMPING STIFFNESS FLYWHEEL_SPEED
 *
 * It answers each new tick once, so it serves both the real-time and the free clock.
 */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rtwec_controller.h"

#define GET(name) RTWEC_GET(in, RTWEC_READ_FIRST, name)
#define PUT(name, value) RTWEC_PUT(out, RTWEC_WRITE_FIRST, name, value)

int main(int argc, char **argv)
{
    if (argc != 6) {
        fprintf(stderr, "usage: %s HOST PORT DAMPING STIFFNESS FLYWHEEL_SPEED\n", argv[0]);
        return 2;
    }
    const double damping = atof(argv[3]), stiffness = atof(argv[4]), flywheel = atof(argv[5]);

    modbus_t *plant = modbus_new_tcp_pi(argv[1], argv[2]);
    if (!plant)
        return 2;
    modbus_set_slave(plant, 1);
    modbus_set_response_timeout(plant, 60, 0); /* the plant compiles its model on a first run */
    for (int tries = 0; modbus_connect(plant) < 0; tries++) {
        if (tries == 600) {
            fprintf(stderr, "no plant at %s:%s: %s\n", argv[1], argv[2], modbus_strerror(errno));
            return 3;
        }
        usleep(100000);
    }

    uint16_t in[RTWEC_READ_COUNT], out[RTWEC_WRITE_COUNT] = {0};
    double answered = -1;
    while (modbus_read_registers(plant, RTWEC_READ_FIRST, RTWEC_READ_COUNT, in) > 0) {
        if (GET(RTWEC_STATE) >= RTWEC_STATE_STOPPED)
            break;
        if (GET(RTWEC_TICK) == answered) {
            usleep(300);
            continue;
        }
        answered = GET(RTWEC_TICK);
        PUT(RTWEC_TORQUE_DEMAND, -stiffness * GET(RTWEC_POSITION) - damping * GET(RTWEC_SPEED));
        PUT(RTWEC_FLYWHEEL_DEMAND, flywheel);
        PUT(RTWEC_ANSWERED_TICK, answered);
        if (modbus_write_registers(plant, RTWEC_WRITE_FIRST, RTWEC_WRITE_COUNT, out) < 0)
            break;
    }

    modbus_close(plant);
    modbus_free(plant);
    return 0;
}
