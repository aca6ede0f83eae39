// The network's clock. Dates are only read as UTC, with the network's own offsets, so the browser's zone plays no part.
const HOUR = 60;
const DAY = 1440;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const CLOCK_STEPS = [1, 5, 10, 15, 30, ...[1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672].map((hours) => hours * HOUR)];
const HOURS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

const clock = {
  ...data.clock,
  dated: data.clock.start !== null,

  shiftAt(time) {
    return this.shifts.findLast(([from]) => from <= time) ?? this.shifts[0];
  },

  // What the wall clock shows, in minutes since 1970; without dates, the time itself.
  wall(time) {
    return this.dated ? this.start + time + this.shiftAt(time)[1] : time;
  },

  // The times at which the wall clock shows this: none if it is skipped, and two if it comes twice.
  timesOf(wall) {
    if (!this.dated) return [wall];
    const times = new Set(this.shifts.map(([, offset]) => wall - this.start - offset));
    return [...times].filter((time) => Math.abs(this.wall(time) - wall) < 1e-3).sort((a, b) => a - b);
  },

  day(time) {
    return Math.floor(this.wall(time) / DAY);
  },

  // In some zones the clocks skip midnight.
  startOfDay(day) {
    return this.timesOf(day * DAY)[0] ?? this.timesOf(day * DAY + HOUR)[0] ?? this.startOfDay(day + 1);
  },

  text(time) {
    if (!this.dated) return `${HOURS.format(time / HOUR)} h`;
    const minute = Math.round(time);
    const text = new Date(this.wall(minute) * 60000).toISOString().slice(0, 16).replace("T", " ");
    return this.timesOf(this.wall(minute)).length > 1 ? `${text} ${this.shiftAt(minute)[2]}` : text;
  },

  // Throws a RangeError that says what is wrong. A time of day alone is on the day of `near`.
  read(typed, near, isEnd = false) {
    const text = typed.trim();
    const span = /^((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?|\.\d+) *(h|d|min)?$/.exec(text);
    if (span && (span[2] || !this.dated)) return span[1].replaceAll(",", "") * { h: HOUR, d: DAY, min: 1 }[span[2] ?? "h"];
    const elapsed = !this.dated && /^(\d+):([0-5]\d)$/.exec(text);
    if (elapsed) return elapsed[1] * HOUR + Number(elapsed[2]);
    const parts = this.dated && text && /^(?:(\d{4})-(\d\d?)-(\d\d?))?[ T]*(?:(\d\d?):([0-5]\d) *(\S+)?)?$/.exec(text);
    if (!parts || !(parts[1] || parts[4])) throw new RangeError(`Write a time like ${this.text(near)}.`);
    const [, year, month, date, hour, minute, zone] = parts;
    const midnight = new Date(year ? Date.UTC(year, month - 1, date) : this.day(near) * DAY * 60000);
    if ((year && midnight.getUTCMonth() !== month - 1) || hour * HOUR + Number(minute) > DAY) {
      throw new RangeError(`There is no ${text}.`);
    }
    const day = midnight / 60000 / DAY;
    if (!hour) return this.startOfDay(day + isEnd);
    const times = this.timesOf(day * DAY + hour * HOUR + Number(minute));
    if (!times.length) throw new RangeError(`${text} is skipped when the clocks go forward.`);
    const time = times.find((time) => !zone || this.shiftAt(time)[2] === zone.toUpperCase());
    if (time === undefined) throw new RangeError(`Write a time like ${this.text(times[0])}.`);
    return time;
  },

  // The least round step that cuts a length into at most so many parts.
  step(length, most) {
    const least = Math.max(length / most, 1);
    const step = this.dated && CLOCK_STEPS.find((step) => step >= least);
    if (step) return step;
    const unit = this.dated ? DAY : HOUR;
    const power = unit * 10 ** Math.floor(Math.log10(least / unit));
    return power * [1, 2, 5, 10].find((factor) => power * factor >= least * (1 - 1e-9));
  },

  roundTimes(from, to, step) {
    const times = [];
    if (this.dated && step >= DAY) {
      const first = this.day(from) + (this.startOfDay(this.day(from)) < from);
      for (let day = first; day <= this.day(to); day += step / DAY) times.push(this.startOfDay(day));
    } else {
      const last = this.wall(to) + 2 * HOUR;
      for (let index = Math.floor((this.wall(from) - 2 * HOUR) / step); index * step <= last; index++) {
        times.push(...this.timesOf(index * step));
      }
    }
    return times.filter((time) => from - 1e-6 <= time && time <= to + 1e-6).sort((a, b) => a - b);
  },

  periodEnds(from, to) {
    const [first, last] = [Math.ceil((from - 0.01) / this.period), Math.floor((to + 0.01) / this.period)];
    return Array.from({ length: last - first + 1 }, (_, index) => Math.min((first + index) * this.period, this.length));
  },

  tickLabel(time, withWeekday) {
    if (!this.dated) return this.text(time);
    if (time !== this.startOfDay(this.day(time))) return this.text(time).slice(11, 16);
    return this.dayLabel(time, withWeekday);
  },

  dayLabel(time, withWeekday) {
    const date = new Date(this.wall(time) * 60000);
    return `${withWeekday ? WEEKDAYS[date.getUTCDay()] + " " : ""}${MONTHS[date.getUTCMonth()]} ${date.getUTCDate()}`;
  },
};
