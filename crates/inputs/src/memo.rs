use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aldini_fault::Result;

/// A value that is loaded on first use.
pub struct Memo<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

/// The copy has the value if it is loaded by then.
impl<T> Clone for Memo<T> {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.slot().clone()))
    }
}

impl<T> Memo<T> {
    /// No lock is held while it loads, for loading may wait on the same pool of threads.
    pub fn get_or_load(&self, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let known = self.slot().clone();
        known.map_or_else(|| Ok(self.keep(load()?)), Ok)
    }

    /// Offers a value just computed. It must equal what loading would give.
    pub fn keep(&self, value: T) -> Arc<T> {
        self.slot().insert(Arc::new(value)).clone()
    }

    /// Lets go of the value, which is loaded again if it is needed.
    pub fn take(&self) -> Option<Arc<T>> {
        self.slot().take()
    }

    fn slot(&self) -> MutexGuard<'_, Option<Arc<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
