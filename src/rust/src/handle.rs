//! Results that R holds between routines. R frees them itself, because its collector cannot see
//! how large they are.

use crate::failure::{respond, Failure, Reply};
use crate::read::Fields;
use extendr_api::prelude::*;
use std::any::Any;

type Held = Option<Box<dyn Any>>;

pub struct Handle(ExternalPtr<Held>);

impl Handle {
    pub fn holding(value: impl Any) -> Robj {
        ExternalPtr::<Held>::new(Some(Box::new(value))).into()
    }

    pub fn read(request: &Fields, name: &str) -> Reply<Self> {
        let pointer = request.object(name)?.clone().try_into();
        pointer.map(Self).map_err(|_| Failure::internal("not a handle"))
    }

    pub fn get<T: Any>(&self) -> Reply<&T> {
        let held = self.0.try_addr().ok().and_then(|held| held.as_ref()?.downcast_ref());
        held.ok_or_else(|| Failure::internal("a released handle"))
    }
}

#[extendr]
fn rs_release(request: Robj) -> Robj {
    respond(|| {
        *Handle::read(&Fields::new(&request)?, "handle")?.0 = None;
        Ok(())
    })
}

extendr_module! {
    mod handle;
    fn rs_release;
}
