// Runs the photodiode firmware under simavr. Its UART is the pseudo-terminal that is printed.
// Lines on standard input play the DMD and the light:
//   hold MILLIVOLTS
//   beside MILLIVOLTS                              on the second pin
//   slow FACTOR                                    a step before the frame has ended is ignored
//   play STEPPED PERIOD_US COUNT MILLIVOLTS...     a negative value has no trigger; if STEPPED,
//                                                  a stray one comes 20 ms later, in the dark
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static avr_t *avr;
static avr_cycle_count_t ready;
static double slowness = 1;  // of the DMD's clock, against the chip's
static avr_irq_t *light, *second, *trigger;
static int terminal, room = 1, stepped, period_us, count, shown, levels[1024];

static avr_cycle_count_t end_pulse(avr_t *chip, avr_cycle_count_t when, void *unused) {
  avr_raise_irq(trigger, 0);
  return 0;
}

static avr_cycle_count_t stray(avr_t *chip, avr_cycle_count_t when, void *unused) {
  avr_raise_irq(light, 0);
  avr_raise_irq(trigger, 1);
  avr_cycle_timer_register(avr, 16 * 20, end_pulse, NULL);
  return 0;
}

static avr_cycle_count_t next_frame(avr_t *chip, avr_cycle_count_t when, void *unused) {
  if (shown >= count) return 0;
  ready = when + 16 * period_us * slowness;
  avr_raise_irq(light, abs(levels[shown]));
  if (stepped && levels[shown] < 0) avr_cycle_timer_register(avr, 16 * 20000, stray, NULL);
  avr_raise_irq(trigger, levels[shown++] >= 0);
  avr_cycle_timer_register(avr, 16 * 20, end_pulse, NULL);
  return stepped ? 0 : when + 16 * period_us;
}

static void on_step(avr_irq_t *irq, uint32_t high, void *unused) {
  if (high && stepped && avr->cycle >= ready) avr_cycle_timer_register(avr, 16 * 105, next_frame, NULL);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
  uint8_t byte = value;
  if (write(terminal, &byte, 1) < 0) perror("write");
}

static void on_room(avr_irq_t *irq, uint32_t value, void *has_room) { room = has_room != NULL; }

static int obey(void) {
  char word[8];
  if (scanf("%7s", word) != 1) return 0;
  if (word[0] == 's' && scanf("%lf", &slowness) != 1) return 0;
  count = shown = ready = 0;
  if (word[0] == 'h' && scanf("%d", levels) == 1) avr_raise_irq(light, levels[0]);
  if (word[0] == 'b' && scanf("%d", levels) == 1) avr_raise_irq(second, levels[0]);
  if (word[0] == 'p' && scanf("%d %d %d", &stepped, &period_us, &count) == 3) {
    for (int i = 0; i < count; i++)
      if (scanf("%d", levels + i) != 1) return 0;
    if (!stepped) {
      // The driver waits out a batch by the wall's clock, which is not the chip's.
      avr_cycle_timer_register(avr, 16 * 100, next_frame, NULL);
      while (shown < count || avr->cycle < ready)
        if (avr_run(avr) == cpu_Crashed) return 0;
    }
  }
  puts("done");
  return !fflush(stdout);
}

int main(int argc, char **argv) {
  static elf_firmware_t firmware;
  int far;
  uint32_t no_flags = 0;
  if (argc != 2 || elf_read_firmware(argv[1], &firmware)) return 1;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = avr->aref = 5000;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte, NULL);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XON, on_room, avr);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, on_room, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 3), on_step, NULL);
  trigger = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2);
  light = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0);
  second = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC1);
  if (openpty(&terminal, &far, NULL, NULL, NULL)) return 1;
  fcntl(terminal, F_SETFL, O_NONBLOCK);
  printf("port %s\n", ttyname(far));
  fflush(stdout);
  for (struct pollfd input = {0, POLLIN};;) {
    for (int i = 0; i < 1000; i++)
      if (avr_run(avr) == cpu_Crashed) return 2;
    for (uint8_t byte; room && read(terminal, &byte, 1) == 1;) avr_raise_irq(uart + UART_IRQ_INPUT, byte);
    if (poll(&input, 1, 0) > 0 && !obey()) return 0;
  }
}
