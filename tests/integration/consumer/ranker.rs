// As the first line of ranker.c, from Rust, on four threads that share the Ranker.
use std::ffi::CString;
use std::os::raw::{c_char, c_void};
use std::ptr::{null, null_mut};

const FLOAT32: i32 = 1;

#[repr(C)]
struct Request {
    size: i64,
    seed: *const u64,
    zeros: [usize; 18],
}

#[link(name = "eorank")]
extern "C" {
    fn eorank_ranker_open(path: *const c_char, ranker: *mut *mut c_void, message: *mut c_char, size: usize) -> i32;
    fn eorank_ranker_close(ranker: *mut c_void);
    fn eorank_ranker_recommend(
        ranker: *const c_void,
        users: *const f32,
        kind: i32,
        count: i64,
        k: i64,
        request: *const Request,
        order: *mut i64,
        message: *mut c_char,
        size: usize,
    ) -> i32;
}

struct Ranker(*mut c_void);
unsafe impl Sync for Ranker {}

impl Ranker {
    fn open(path: String) -> Ranker {
        let (path, mut ranker) = (CString::new(path).unwrap(), null_mut());
        assert_eq!(unsafe { eorank_ranker_open(path.as_ptr(), &mut ranker, null_mut(), 0) }, 0);
        Ranker(ranker)
    }

    fn recommend(&self, user: &[f32], seed: Option<&u64>) -> [i64; 5] {
        let size = std::mem::size_of::<Request>() as i64;
        let request = Request { size, seed: seed.map_or(null(), |own| own), zeros: [0; 18] };
        let mut order = [0; 5];
        let status = unsafe {
            eorank_ranker_recommend(self.0, user.as_ptr(), FLOAT32, 1, 5, &request, order.as_mut_ptr(), null_mut(), 0)
        };
        assert_eq!(status, 0);
        order
    }
}

impl Drop for Ranker {
    fn drop(&mut self) {
        unsafe { eorank_ranker_close(self.0) }
    }
}

fn main() {
    let ranker = Ranker::open(std::env::args().last().unwrap());
    let list = || ranker.recommend(&[1.0, -0.5, 0.25], Some(&7));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!((0..200).all(|_| list() == list())));
        }
    });
    for item in list() {
        print!("{} ", item);
    }
}
