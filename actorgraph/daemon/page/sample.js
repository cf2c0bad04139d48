// Generated sample data: calls among made-up services in six teams, each busiest in its own weeks.

const TEAMS = ["search", "billing", "maps", "mail", "store", "video"];
const [MEMBERS, DAYS, DAY] = [34, 91, 86_400_000];

export function sampleFile() {
  let state = 7;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const member = (team, skew) => `${TEAMS[team]}-${1 + Math.floor(MEMBERS * random() ** skew)}`;
  const lines = ["source,target,time"];
  for (let day = 0; day < DAYS; day++) {
    TEAMS.forEach((_, team) => {
      const rush = Math.exp(-(((day - 8 - team * 15) / 7) ** 2)) * (8 + ((team * 7) % 12));
      for (let calls = (6 + rush) * (day % 7 < 5 ? 1 : 0.4); calls > random(); calls--) {
        const abroad = random() < 0.035;
        const src = member(team, 1);
        const dst = member(abroad ? (team + 1) % TEAMS.length : team, 2 + rush / 3);
        const time = new Date(Date.UTC(2024, 0, 1) + Math.floor((day + random()) * DAY));
        if (src !== dst) lines.push(`${src},${dst},${time.toISOString()}`);
      }
    });
  }
  return new File([lines.join("\n")], "generated-sample.csv");
}
