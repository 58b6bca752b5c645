/** Made-up files in the forms that loggers, weather services, brokers and databases export. */
import { describe, expect, test } from "vitest";
import { read } from "./replay-support.js";

/** Lines are separated by " | ". */
const readLines = (lines, ...flags) => read(lines.replaceAll(" | ", "\n"), ...flags);
const timesOf = ({ rows }) => rows.map((row) => row.slice(0, 24).replace(/(:00)?\.000Z$/, ""));
const namesOf = (columns) => columns.map(({ name }) => name).join();

describe("times", () => {
  test.each([
    "202403150930",
    "20240315093000",
    "20240315093000000",
    "20240315 0930",
    "20240315 093000000",
    "20240315_093000",
    "20240315:0930",
    "2024031509:30",
    "20240315-09:30:00.000",
    "20240315T103000+0100",
    "20240315T093000.000Z",
    "2024-03-15 0930",
    "2024-03-15 930",
    "2024-03-15 09.30",
    "2024-03-15-09.30.00.000000",
    "2024-03-15_09-30-00",
    "15.03.2024 9.30.00",
    "15.3.2024. 9:30",
    "15.03.2024 09:30 Uhr",
    "15/03/2024 9h30",
    "3/15/2024 9.30 a.m.",
    "2024.03.15 09:30",
    "2024-075T09:30",
    "15/Mar/2024:10:30:00 +0100",
    "Fri Mar 15 10:30:00 CET 2024",
    "2024-03-15 05:30 EDT",
    "2024-03-15 18:30:00 JST",
    "2024-03-15 10:30:00 +0100 CET",
    "2024-03-15 10:30 Europe/Oslo",
    "2024-03-15T10:30[Europe/Oslo]",
    "2024-03-15 5:30 AM ET",
    "2024-03-15 02:30 Pacific Daylight Time",
    "2024-03-15 15:00 UTC+5:30",
    "2024-03-15 10:30 (CET)",
    "Fri Mar 15 2024 10:30:00 GMT+0100 (Central European Standard Time)",
  ])("%s in one column", async (time) => {
    expect(timesOf(await readLines(`when,v | ${time},7`))).toEqual(["2024-03-15T09:30"]);
  });

  test.each([
    ["stamp;v | 2024031509;5 | 2024031514;7"],
    ["Date;Time;v | 15/03/2024;09.00.00;5 | 15/03/2024;14.00.00;7"],
    ["Datum;Uhrzeit;v | 15.03.2024;9.00;5 | 15.03.2024;14.00;7"],
    ["<DATE>,<TIME>,v | 20240315,090000,5 | 20240315,140000,7"],
    ["date,time,v | 20240315,90000,5 | 20240315,140000,7"],
    ["date,time,v | 2024-03-15,900,5 | 2024-03-15,1400,7"],
    ["date,time,v | 20240315,90000000,5 | 20240315,140000000,7"],
    ["20240315,0900,5 | 20240315,1400,7"],
    ["YYYYMMDD,HH,v | 20240315,9,5 | 20240315,14,7"],
    ["Date,Hour Ending,v | 03/15/2024,9,5 | 03/15/2024,14,7"],
    ["date,hour,minute,v | 2024-03-15,9,0,5 | 2024-03-15,14,0,7"],
    ["Date,Time,v | 2024-03-15 00:00:00,09:00,5 | 2024-03-15 00:00:00,14:00,7"],
    ["date,sunrise,time,v | 2024-03-15,06:10,09:00,5 | 2024-03-15,06:10,14:00,7"],
    ["YEAR,MO,DY,HR,v | 2024,3,15,9,5 | 2024,3,15,14,7"],
    ["#YY,MM,DD,hh,mm,v | 24,03,15,09,00,5 | 24,03,15,14,00,7"],
    ["Year,m,d,Time,Time zone,v | 2024,3,15,09:00,UTC,5 | 2024,3,15,14:00,UTC,7"],
    [
      "a,b,c,d,e,v | 2024,3,15,9,0,5 | 2024,3,15,14,0,7",
      ..."abcde".split("").map((name) => `--time=${name}`),
    ],
    [
      "datetime,hour,hhmm,time,v | 2024-03-15 09:00,9,900,090000,5 | 2024-03-15 14:00,14,1400,140000,7",
    ],
    ["stamp,v | 2024031509.0,5 | 2.024031514e+09,7"],
    ["No,t,v | 1,2024-03-15 09:00,5 | 2,2024-03-15 14:00,7 | Total,,12"],
    ["Year,DOY,Time,v | 2024,75,900,5 | 2024,75,1400,7"],
    ["date,time,v | 15032024,0900,5 | 15032024,1400,7"],
    ["date,time,v | 150324,090000.00,5 | 150324,140000.00,7", "--date-order", "dmy"],
    ["date,time,v | 2024-03-15,32400,5 | 2024-03-15,50400,7", "--clock", "seconds"],
    ["a,b,v | 900,20240315,5 | 1400,20240315,7", "--time", "b", "--time", "a"],
    [
      "a,b,c,v | 2024-03-15,9:00,AM,5 | 2024-03-15,2:00,PM,7",
      "--time",
      "a",
      "--time",
      "b",
      "--time",
      "c",
    ],
    ["date,timestamp,v | 2024-03-15,1710493200,5 | 2024-03-15,1710511200,7"],
    [
      "time_local,time_utc,v | 2024-03-15 10:00,2024-03-15 09:00,5 | 2024-03-15 15:00,2024-03-15 14:00,7",
    ],
    ['"Date Time, GMT-03:00",v | 03/15/24 06:00:00 AM,5 | 03/15/24 11:00:00 AM,7'],
    ["Date,Time (UTC+05:30),v | 2024-03-15,14:30,5 | 2024-03-15,19:30,7"],
    ["time (America/New_York),v | 2024-03-15 05:00,5 | 2024-03-15 10:00,7"],
    ["Date/Time (Eastern Time),v | 2024-03-15 05:00,5 | 2024-03-15 10:00,7"],
    ["timestamp_cet,v | 2024-03-15 10:00,5 | 2024-03-15 15:00,7"],
    ["time (EST/EDT),v | 2024-03-15 05:00,5 | 2024-03-15 10:00,7"],
    ["time (JST),v | 1710493200,5 | 1710511200,7"],
    ["time (JST),v | 2024-03-15T09:00Z,5 | 2024-03-15T14:00Z,7"],
    ["datetime,tz_cd,v | 2024-03-15 04:00,EST,5 | 2024-03-15 10:00,EDT,7"],
    ["# Time zone: Asia/Tokyo | time,v | 2024-03-15 18:00,5 | 2024-03-15 23:00,7"],
    [
      "lat,utc_offset_seconds,timezone | 52.5,3600,Europe/Berlin |  | time,v | 2024-03-15T10:00,5 | 2024-03-15T15:00,7",
    ],
    ["time,v | 2024-03-15 17:00 CST,5 | 2024-03-15 22:00 CST,7", "--zone", "Asia/Shanghai"],
    ["Date,Time,v | 2024-03-15,09:00-09:30,5 | 2024-03-15,14:00-14:30,7"],
    ["Date,Time,v | 2024-03-15,09:00 - 14:00,5 | 2024-03-15,14:00 - 15:00,7"],
    ["Date,Time,v | 2024-03-15,0900-0930,5 | 2024-03-15,1400-1430,7"],
    ["Date,Time,v | 2024-03-15,9:00-1:00 PM,5 | 2024-03-15,2:00-2:30 PM,7"],
    ["Date,Time,v | 2024-03-15,9 AM to 10 AM,5 | 2024-03-15,2 PM to 3 PM,7"],
    ["Date,Hours,v | 2024-03-15,09 - 10,5 | 2024-03-15,14 - 15,7"],
    ["when,v | 2024-03-15 10:00-10:15 CET,5 | 2024-03-15 15:00-15:15 CET,7"],
    ["when,v | 2024-03-15T09:00Z/2024-03-15T10:00Z,5 | 2024-03-15T14:00Z/2024-03-15T15:00Z,7"],
    [
      "MTU (CET/CEST),v | 15.03.2024 10:00 - 15.03.2024 11:00,5 | 15.03.2024 15:00 - 15.03.2024 16:00,7",
    ],
    ["when,v | 2024-03-15 04:00-05:00,5 | 2024-03-15 09:00-05:00,7"],
    ["when,v | 2024-03-15 04:00:00-05:00,5 | 2024-03-15 10:00:00-04:00,7"],
    ["when,v | 2024-03-15T04:00-05:00,5 | 2024-03-15T10:00-04:00,7"],
    ["when,v | 2024-03-15 04:00-05:00,5 | 2024-03-15 10:00-04:00,7", "--dash", "offset"],
    ["when,v | 2024-03-15 09:00-10:00,5 | 2024-03-15 14:00-06:00,7", "--dash", "period"],
    ["Date,Time,AM/PM,v | 2024-03-15,09:00,AM,5 | 2024-03-15,02:00,PM,7"],
    ["Date,Time,AM/PM,v | 2024-03-15,09:00,AM,5 | 2024-03-15,14:00,PM,7"],
    ["Date,Time,shift,v | 2024-03-15,09:00,PM,5 | 2024-03-15,14:00,AM,7"],
    ["when,half,v | 2024-03-15 9:00,a.m.,5 | 2024-03-15 2:00,p.m.,7"],
    ["date,hour,minute,ampm,v | 2024-03-15,9,0,am,5 | 2024-03-15,2,0,pm,7"],
    ["date,hour,ampm,v | 2024-03-15,9,AM,5 | 2024-03-15,2,PM,7"],
    ["start_time,time_offset,v | 2024-03-15 14:30,UTC+0530,5 | 2024-03-15 19:30,UTC+0530,7"],
    ["time,offset,v | 2024-03-15 04:00,-0500,5 | 2024-03-15 10:00,-0400,7"],
    ["time,zone,v | 2024-03-15 10:00,CET,5 | 2024-03-15 15:00,CET,7"],
    ["time,start_tz_offset,v | 2024-03-15 10:00,60,5 | 2024-03-15 15:00,60,7"],
    ["time,x,v | 2024-03-15 10:00,+01:00,5 | 2024-03-15 15:00,+01:00,7"],
    ["time,pet,v | 2024-03-15 09:00,CAT,5 | 2024-03-15 14:00,CAT,7"],
    ["time,load zone,v | 2024-03-15 09:00,WEST,5 | 2024-03-15 14:00,WEST,7"],
    ["Station 12 - all times in GMT+10 | time,v | 2024-03-15 19:00,5 | 2024-03-16 00:00,7"],
    ["Times are CST (UTC-6) | time,v | 2024-03-15 03:00,5 | 2024-03-15 08:00,7", "--header", "2"],
    ["Export time: 10:00 CET | time,v | 2024-03-15 09:00,5 | 2024-03-15 14:00,7"],
    ["time,v | JST,degC | 2024-03-15 18:00,5 | 2024-03-15 23:00,7"],
    [
      "Date Local,Time Local,Date GMT,Time GMT,v | 2024-03-15,03:00,2024-03-15,09:00,5 | 2024-03-15,08:00,2024-03-15,14:00,7",
    ],
    ["time (CET),v | 2024-03-15 04:00,5 | 2024-03-15 09:00,7", "--zone", "-05:00"],
  ])("%s", async (lines, ...flags) => {
    const { rows } = await readLines(lines, ...flags);
    expect(rows).toEqual(["2024-03-15T09:00:00.000Z  5", "2024-03-15T14:00:00.000Z  7"]);
  });

  test.each([
    ["month,v | 202312,5 | 202401,7", "2023-12-01T00:00", "2024-01-01T00:00"],
    ["year,month,v | 2023,Dec,5 | 2024,Jan,7", "2023-12-01T00:00", "2024-01-01T00:00"],
    ["Year,Period,v | 2023,M12,5 | 2024,M01,7", "2023-12-01T00:00", "2024-01-01T00:00"],
    ["Year,Quarter,v | 2023,Q4,5 | 2024,Q2,7", "2023-10-01T00:00", "2024-04-01T00:00"],
    ["Year,Quarter,v | 2023,4,5 | 2024,2,7", "2023-10-01T00:00", "2024-04-01T00:00"],
    ["period,v | 2023-Q4,5 | 2024Q2,7", "2023-10-01T00:00", "2024-04-01T00:00"],
    [
      "when,v | 2024-03-15 00:00-01:00,5 | 2024-03-15 01:00-02:00,7",
      "2024-03-15T00:00",
      "2024-03-15T01:00",
    ],
    [
      "Date,Duration,v | 2024-03-15,00:45:10,5 | 2024-03-16,01:02:00,7",
      "2024-03-15T00:00",
      "2024-03-16T00:00",
    ],
    ["Date,session,v | 2024-03-15,PM,5 | 2024-03-16,PM,7", "2024-03-15T00:00", "2024-03-16T00:00"],
    [
      "t,ms,v | 2024-03-15 09:00:01,5,5 | 2024-03-15 09:00:01,50,5 | 2024-03-15 09:00:01,500,5 | 2024-03-15 09:00:02,5,5 | 2024-03-15 09:00:02,50,5 | 2024-03-15 09:00:02,500,5",
      "2024-03-15T09:00:01.005Z",
      "2024-03-15T09:00:01.050Z",
      "2024-03-15T09:00:01.500Z",
      "2024-03-15T09:00:02.005Z",
      "2024-03-15T09:00:02.050Z",
      "2024-03-15T09:00:02.500Z",
    ],
    ["Year,v | 2023,5 | 2024,7", "2023-01-01T00:00", "2024-01-01T00:00"],
    ["date,v | 991231,5 | 000101,7", "1999-12-31T00:00", "2000-01-01T00:00"],
    ["date,v | 29022024,5 | 1032024,7", "2024-02-29T00:00", "2024-03-01T00:00"],
    ["date,v | 2024060,5 | 2024061,7", "2024-02-29T00:00", "2024-03-01T00:00"],
    ["date,HH,v | 20240229,23,5 | 20240229,24,7", "2024-02-29T23:00", "2024-03-01T00:00"],
    ["date,time,v | 2024-03-01,0,5 | 2024-03-01,30,7", "2024-03-01T00:00", "2024-03-01T00:30"],
    ["date,hour,v | 2024-03-01,9.5,5 | 2024-03-01,9.75,7", "2024-03-01T09:30", "2024-03-01T09:45"],
    [
      "Time,Date,v | 10.11.12,13.03.2024,5 | 10.11.13,13.03.2024,7",
      "2024-03-13T10:11:12",
      "2024-03-13T10:11:13",
    ],
  ])("%s", async (lines, ...times) => {
    expect(timesOf(await readLines(lines))).toEqual(times);
  });

  test.each([
    [15, false],
    [60, false],
    [15, true],
    [60, true],
  ])(
    "local times %d minutes apart pass through the repeated hour (newest first: %s)",
    async (minutes, isReversed) => {
      const times = Array.from({ length: 24 }, (_, i) => Date.UTC(2024, 9, 26, 22, i * minutes));
      const local = (time) => new Date(time).toLocaleString("sv", { timeZone: "Europe/Berlin" });
      const lines = (isReversed ? times.toReversed() : times).map((time) => `${local(time)},5`);
      const { rows } = await read(["time,v", ...lines].join("\n"), "--zone", "Europe/Berlin");
      expect(rows.map((row) => Date.parse(row.slice(0, 24)))).toEqual(times);
    },
  );
});

describe("keys and values", () => {
  const [A, B, C, D] = [11, 12, 13, 14].map((day) => `2024-03-${day}`);

  test.each([
    [
      `,result,table,_time,_value,_field,_measurement,host | ,,0,${A},4,rx,net,h | ,,0,${B},4,rx,net,h | ,,1,${A},9,tx,net,h`,
      "_field",
      "_value",
    ],
    [
      `t,host,metric,v | ${A},a,cpu,4 | ${B},a,mem,4 | ${C},b,cpu,9 | ${D},b,mem,9`,
      "host,metric",
      "v",
    ],
    [
      `t,land,crop,v | ${A},x,p,4 | ${A},x,q,4 | ${A},y,p,9 | ${A},y,q,9 | ${B},x,p,2`,
      "land,crop",
      "v",
    ],
    [
      `t,station,gas,unit,v | ${A},s,o3,ppb,4 | ${A},s,co,ppm,4 | ${A},r,o3,ppb,9 | ${A},r,co,ppm,9`,
      "station,gas",
      "v",
    ],
    [
      `Store,Dept,Date,Sales | 1,1,${A},4 | 1,2,${A},7 | 2,1,${A},9 | 2,2,${A},3`,
      "Store,Dept",
      "Sales",
    ],
    [`t,station_id,station name,v | ${A},7,x,4 | ${A},8,y,4 | ${B},7,x,9`, "station_id", "v"],
    [
      `t,State Code,County Code,Site Num,v | ${A},01,003,0010,4 | ${A},01,003,0011,5 | ${A},01,005,0010,6 | ${B},01,003,0010,7`,
      "County Code,Site Num",
      "v",
    ],
    [`t,zip,v | ${A},10001,4 | ${A},94105,5 | ${B},10001,6 | ${B},94105,7`, "zip", "v"],
    [
      `t,lat,lon,v | ${[A, B].flatMap((day, d) => ["1.5,7", "1.5,8", "2.5,7", "2.5,8"].map((at, i) => `${day},${at},${d * 9 + i}`)).join(" | ")}`,
      "lat,lon",
      "v",
    ],
    [
      `t,size,price | ${A},1,4 | ${A},2,5 | ${A},1,6 | ${B},1,7 | ${B},2,8 | ${B},2,9`,
      "",
      "size,price",
    ],
    [`t,Period,v | ${A},1,4 | ${A},2,5 | ${B},1,6 | ${B},2,7`, "", "v"],
    [`t,topic,v | ${A},temp,4 | ${B},rain,5 | ${C},temp,6`, "topic", "v"],
    [`t,probe,v | ${A},x,4 | ${C},x,4 | ${B},y,9 | ${D},y,9`, "probe", "v"],
    [
      `t,symbol,side,v | ${A},X,buy,4 | ${B},Y,buy,4 | ${C},X,sell,9 | ${D},Y,sell,9`,
      "symbol",
      "v",
    ],
    [`t,sky,wind,v | ${A},sun,N,4 | ${B},rain,N,4 | ${C},sun,S,9 | ${D},rain,S,9`, "", "v"],
    [
      `t,sky,v | ${A},sun,4 | ${B},rain,4 | ${C},sun,9 | ${C},rain,9 | ${D},rain,9 | 2024-03-15,sun,1`,
      "",
      "v",
    ],
    [`t,Activity Name,v | ${A},Run,4 | ${B},Walk,4 | ${C},Run,9 | ${D},Run,9`, "", "v"],
    [`t,name,v | ${A},Ann,4 | ${B},Bo,4 | ${C},Cy,9`, "", "v"],
    [`t,entry_id,RECORD,v | ${A},17,5,1 | ${B},19,6,2 | ${C},20,7,3`, "", "v"],
    [`Unnamed: 0,S.No,t,v | 9,1,${A},1 | 4,2,${B},2 | 6,3,${C},3`, "", "v"],
    [`Lp,t,v | 1,${A},1 | 2,${B},2 | 3,${C},3`, "", "v"],
    [`date,T,hours | ${A},1,1 | ${B},2,2 | ${C},3,3`, "", "T,hours"],
    [`t,NO,index | ${A},14,101 | ${B},9,99 | ${C},11,104`, "", "NO,index"],
    [
      `unix,date,serial,ymd,v | 1710115200,${A},45362,20240311,4 | 1710201600,${B},45363,20240312,9`,
      "",
      "v",
    ],
    [
      "open_time,v,close_time | 1710115200000,4,1710719999999 | 1710720000000,9,1711324799999",
      "",
      "v",
    ],
    [`date,year,month,day,Elapsed (h),v | ${A},2024,3,11,0,4 | ${B},2024,3,12,24,9`, "", "v"],
    [
      `date,response time,HR,min,volume | ${A},1,61,3,1710115 | ${B},2,64,4,1900000000`,
      "",
      "response time,HR,min,volume",
    ],
  ])("%s", async (lines, key, value) => {
    const { columns } = (await readLines(lines)).recording;
    expect([namesOf(columns.key), namesOf(columns.value)]).toEqual([key, value]);
  });

  test.each([
    ["a second series", (i) => `${1.7e9 + (i % 1500)},${i < 1500 ? "x" : "y"},5`, ["x", "y"]],
    ["a numbered series", (i) => `${1.7e9 + (i % 1500)},${i < 1500 ? 7 : 8},${i % 9}`, ["7", "8"]],
    ["a change of state", (i) => `${1.7e9 + i},${i < 1500 ? "x" : "y"},5`, [""]],
  ])("%s far below the first rows is seen for what it is", async (_, line, keys) => {
    const lines = Array.from({ length: 3000 }, (_, i) => line(i));
    expect((await read(["ts,what,v", ...lines].join("\n"))).recording.keys).toEqual(keys);
  });

  test.each([
    ["v", "950;1.1K;2.5M;1.25B", [950, 1100, 2.5e6, 1.25e9]],
    ["v", "$900k;-$1.2m;$3bn;$15", [9e5, -1.2e6, 3e9, 15]],
    ["v", "1,5 Mio. €;900 Tsd. €", [1.5e6, 9e5]],
    ["v", "1.5M;2M", [1.5e6, 2e6]],
    ["temp", "290.5K;291K", [290.5, 291]],
    ["height", "5m;7.5m", [5, 7.5]],
    ["rain", "5mm;7.5mm", [5, 7.5]],
    ["memory", "512B;1.5K;2Mi", [512, 1536, 2 ** 21], "--suffixes", "bytes"],
    [
      "v",
      "-999;4,5;-999.0;-999,00;9999",
      [NaN, 4.5, NaN, NaN, NaN],
      "--missing",
      "-999",
      "--missing=9999",
    ],
    ["v", "M;M;T;4", [NaN, NaN, NaN, 4], "--missing", "m,T"],
  ])("%s: %s", async (name, cells, values, ...flags) => {
    const lines = cells.split(";").map((cell, i) => `${1.7e9 + i}\t${cell}`);
    const { rows } = await read([`ts\t${name}`, ...lines].join("\n"), ...flags);
    expect(rows.map((row) => Number(row.slice(24)))).toEqual(values);
  });

  test.each([
    [`t,v | ${A},-9999 | ${B},4`, /"-9999" on line 2.*--missing/],
    [`t,sky,v | ${A},sun,4 | ${B},rain,4 | ${C},sun,9`, /"sky".*--key/],
    [`t (CET),v | ${A} 10:00,4`, /"CET".*--zone/],
    [`Exported 10:00 CET | t,v | ${A} 10:00,4`, /mention "CET".*--zone/],
    [`t,Period,v | ${A},1,4 | ${A},2,5 | ${B},1,6 | ${B},2,7`, /"Period".*--key/],
    [`Date,km,Time | ${A},8,00:45:10 | ${B},11,01:02:00`, /"Time".*duration.*--time/],
    [`local time,v | ${A} 10:00,4`, /UTC.*--zone/],
  ])("a guess that may be wrong is noted with its flag: %s", async (lines, note) => {
    expect((await readLines(lines)).recording.notes().join("\n")).toMatch(note);
  });
});

test.each([
  ["t,v | 2024-03-15 10:00 IST,5", /zone "IST" on line 2.*--zone/],
  ["time (CST),v | 2024-03-15 10:00,5", /zone "CST" in the header.*--zone/],
  ["t,v | 2024-03-15 10:00 Mars/Olympus,5", /zone "Mars\/Olympus".*--zone/],
  ["Times in UTC; local time is GMT+10 | t,v | 2024-03-15 10:00,5", /"GMT\+10 or UTC".*--zone/],
  ["t,v | 2024-03-15 09:00-10:00,5 | 2024-03-16 09:00-10:00,7", /--dash period or --dash offset/],
  ["t,v | 2024-03-15,5", /--zone takes/, "--zone", "BST"],
  [
    "date,v | 240311,5 | 240312,7",
    /"240311" on line 2 is ambiguous.*--date-order dmy or --date-order ymd/,
  ],
  ["date,time,v | 2024-03-15,10,5 | 2024-03-15,20,7", /"10" on line 2 is ambiguous.*--clock/],
  ["date,time,v | 2024-03-15,34260,5 | 2024-03-15,34280,7", /"34280".*--clock seconds/],
  ["date,time,v | 2024-03-15,9.3,5 | 2024-03-15,9.45,7", /"9.3" on line 2 is ambiguous.*--clock/],
  ["year,kk,pv,time,v | 2024,3,15,09:00,5", /no column is named as the day.*--time/],
  ["t,memory | 2024-03-15,900K | 2024-03-16,1.5M", /"memory".*--suffixes/],
])("%s gets a message that names the flag", async (lines, message, ...flags) => {
  await expect(readLines(lines, ...flags)).rejects.toThrow(message);
});
