use std::fmt;
use std::fs;
use std::path::Path;
use std::str::FromStr;

use serde::Serialize;

/// An amount of memory or disk, read from text such as `8G`, `1.5 GB` or `512MiB`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Bytes(pub u64);

impl FromStr for Bytes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = || "give a number with a unit, such as 8GB, 500MB or 4GiB".to_owned();
        let text = text.trim().to_ascii_lowercase();
        let (number, unit) = text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
        let number: f64 = number.trim().parse().map_err(|_| wrong())?;
        let power =
            |prefix: &str| ["k", "m", "g", "t"].iter().position(|known| *known == prefix).map(|at| at as i32 + 1);
        let prefix = unit.strip_suffix('b').unwrap_or(unit);
        let scale = match prefix.strip_suffix('i') {
            _ if unit == "b" || number == 0.0 => Some(1.0),
            Some(binary) => power(binary).map(|power| 1024_f64.powi(power)),
            None => power(prefix).map(|power| 1000_f64.powi(power)),
        };
        scale.filter(|_| number >= 0.0).map(|scale| Self((number * scale).round() as u64)).ok_or_else(wrong)
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0 as f64;
        f.pad(&match self.0 {
            0..999_500 => format!("{:.0} kB", (bytes / 1e3).ceil()),
            999_500..999_500_000 => format!("{:.0} MB", bytes / 1e6),
            999_500_000..999_500_000_000 => format!("{:.1} GB", bytes / 1e9),
            _ => format!("{:.1} TB", bytes / 1e12),
        })
    }
}

/// What is assumed where the system does not say how much memory it has.
const ASSUMED: Bytes = Bytes(16_000_000_000);

/// What a process holds besides a stage's own data: its code, and freed memory that the allocator keeps for each
/// thread. This covers what real heads took at 3 to 7 mm on 2 and 16 threads.
pub(crate) fn overhead_bytes(threads: usize) -> u64 {
    100_000_000 + 12_000_000 * threads.min(32) as u64
}

/// The machine's memory, or the limit of this process's cgroup if that is less.
pub(crate) fn limit() -> Bytes {
    limit_under(Path::new("/")).unwrap_or(ASSUMED)
}

fn limit_under(root: &Path) -> Option<Bytes> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let machine = read("proc/meminfo".as_ref()).lines().find_map(|line| {
        line.strip_prefix("MemTotal:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok().map(|kib| kib * 1024)
    });
    let mut limits = Vec::from_iter(machine);
    for line in read("proc/self/cgroup".as_ref()).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // A limit on any enclosing group binds too; in a container only the mount's root is visible.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(read(&Path::new(mount).join(group).join(file)).trim().parse::<u64>());
        }
    }
    limits.into_iter().min().map(Bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_need_a_unit() {
        for (text, bytes) in [("8G", 8_000_000_000), ("1.5 gb", 1_500_000_000), ("2MiB", 2 << 20), ("7B", 7), ("0", 0)]
        {
            assert_eq!(text.parse(), Ok(Bytes(bytes)));
        }
        for text in ["8", "", "G", "-1G", "8 litres", "nanG", "8é"] {
            assert!(text.parse::<Bytes>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_least_limit_of_the_machine_and_every_enclosing_cgroup_binds() {
        let check = |files: &[(&str, &str)], bytes| {
            let root = tempfile::tempdir().unwrap();
            for (name, text) in [("proc/meminfo", "MemTotal:     1000 kB\n")].iter().chain(files) {
                fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
                fs::write(root.path().join(name), text).unwrap();
            }
            assert_eq!(limit_under(root.path()), Some(Bytes(bytes)));
        };
        let step = ("proc/self/cgroup", "0::/job/step\n");
        let unlimited = ("sys/fs/cgroup/job/step/memory.max", "max\n");
        check(&[step, unlimited], 1_024_000);
        check(&[step, unlimited, ("sys/fs/cgroup/job/memory.max", "5000\n")], 5000);
        check(&[step, ("sys/fs/cgroup/memory.max", "6000\n")], 6000);
        check(
            &[("proc/self/cgroup", "3:cpu:/\n2:memory:/a\n"), ("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "7")],
            7,
        );
    }
}
