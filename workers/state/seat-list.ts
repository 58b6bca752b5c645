import type { Seat } from "./seat.js";

/** A list that keeps its memory when emptied: with many seats, a new array per batch is costly. */
export class SeatList {
  length = 0;
  private readonly seats: Seat[] = [];

  add(seat: Seat): void {
    this.seats[this.length++] = seat;
  }

  /** Visits every seat, those added meanwhile too, and leaves the list empty. */
  drain(visit: (seat: Seat) => void): void {
    for (let index = 0; index < this.length; index++) visit(this.seats[index]);
    this.length = 0;
  }
}
