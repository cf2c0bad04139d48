// Generated sample data: payments among made-up accounts in six districts, each busiest in its own
// weeks. A few schemes are planted in it, so that each sample pattern has something to find.

const DISTRICTS = ["harbour", "market", "mill", "orchard", "quarry", "station"];
const [MEMBERS, DAYS, DAY, MINUTE] = [34, 91, 86_400_000, 60_000];

export function sampleFile() {
  let seed = 7;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const member = (district, skew) =>
    `${DISTRICTS[district]}-${1 + Math.floor(MEMBERS * random() ** skew)}`;
  const lines = ["source,target,time,amount"];
  const pay = (src, dst, day, minute, amount) => {
    const time = new Date(Date.UTC(2024, 0, 1) + day * DAY + Math.floor(minute) * MINUTE);
    if (src !== dst) lines.push(`${src},${dst},${time.toISOString()},${amount.toFixed(2)}`);
  };
  for (let day = 0; day < DAYS; day++) {
    DISTRICTS.forEach((_, district) => {
      const rush = Math.exp(-(((day - 8 - district * 15) / 7) ** 2)) * (8 + ((district * 7) % 12));
      for (let left = (6 + rush) * (day % 7 < 5 ? 1 : 0.4); left > random(); left--) {
        const abroad = random() < 0.035;
        const src = member(district, 1);
        const dst = member(abroad ? (district + 1) % DISTRICTS.length : district, 2 + rush / 3);
        pay(src, dst, day, random() * 1440, 5 * 200 ** random());
      }
    });
  }
  ["harbour-30", "mill-31", "quarry-32"].forEach((src, k, ring) => {
    pay(src, ring[(k + 1) % ring.length], 40, 600 + 25 * k, 9800 * 0.97 ** k);
  });
  for (let k = 0; k < 5; k++) {
    pay("market-33", `orchard-${25 + k}`, 60, 540 + 3 * k, 1950 - 7.5 * k);
    pay(`orchard-${25 + k}`, "station-34", 60, 570 + 4 * k, 1900 - 7.5 * k);
  }
  return new File([lines.join("\n")], "generated-sample.csv");
}
