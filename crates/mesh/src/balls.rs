//! The elements around each node of a patch, as they change. One allocation holds them all.

/// Room for a node's elements at first. A lattice node has 24.
const FIRST_ROOM: u32 = 32;

#[derive(Default)]
pub(crate) struct Balls {
    places: Vec<Place>,
    pool: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Place {
    start: u32,
    len: u32,
    room: u32,
}

impl Balls {
    pub fn clear(&mut self) {
        self.places.clear();
        self.pool.clear();
    }

    pub fn add_node(&mut self) {
        self.places.push(Place { start: self.pool.len() as u32, len: 0, room: FIRST_ROOM });
        self.pool.extend([0; FIRST_ROOM as usize]);
    }

    pub fn remove_last_node(&mut self) {
        self.places.pop();
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[u32] {
        let Place { start, len, .. } = self.places[node as usize];
        &self.pool[start as usize..][..len as usize]
    }

    #[inline]
    pub fn add(&mut self, node: u32, element: u32) {
        let place = &mut self.places[node as usize];
        if place.len == place.room {
            *place = moved_to_end(*place, &mut self.pool);
        }
        self.pool[(place.start + place.len) as usize] = element;
        place.len += 1;
    }

    /// The last element takes its place.
    #[inline]
    pub fn remove(&mut self, node: u32, element: u32) {
        let place = &mut self.places[node as usize];
        let ball = &mut self.pool[place.start as usize..][..place.len as usize];
        if let Some(at) = ball.iter().position(|&other| other == element) {
            place.len -= 1;
            ball[at] = ball[place.len as usize];
        }
    }
}

#[cold]
fn moved_to_end(Place { start, len, room }: Place, pool: &mut Vec<u32>) -> Place {
    let end = pool.len();
    pool.extend_from_within(start as usize..(start + len) as usize);
    pool.resize(end + 2 * room as usize, 0);
    Place { start: end as u32, len, room: 2 * room }
}
