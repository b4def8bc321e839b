//! Declarations of datatypes and exceptions: their shapes, their kinds and their claims of variance.
//!
//! A claim is checked by subtiming the fields themselves, with one parameter changed at a time in
//! the way that S-Named allows. Recursive occurrences use the claim, which is sound since each is
//! inside a block.

use cranelift_entity::SecondaryMap;
use dislang_core::{
    Block, DataId, Datatype, Exception, Field, Kind, Representation, Stamp, StampVar, StandardExn, Type,
    TypeVar, Variance,
};

use crate::Premise::{self, *};
use crate::context::Checker;
use crate::refusal::{Judged, Refusal, ensure};
use crate::subtiming::Relation;

/// The parameter that a trial changes, and what it becomes.
#[derive(Clone, Copy)]
enum Change {
    Stamp(StampVar, Stamp),
    Type(TypeVar, TypeVar),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Visit {
    #[default]
    NotYet,
    Open,
    Done,
}

impl Checker<'_> {
    pub fn declarations(&mut self) -> Judged {
        let program = self.program;
        for written in program.datatypes.values() {
            let datatype = self.scoped(|this| this.d_datatype(written));
            self.datatypes.push(datatype.map_err(|refusal| refusal.at(written.name.span))?);
        }
        let mut visits = SecondaryMap::new();
        for (data, written) in &program.datatypes {
            self.d_flat(data, &mut visits).map_err(|refusal| refusal.at(written.name.span))?;
        }
        for (data, written) in &program.datatypes {
            self.d_variance(&self.datatypes[data].clone())
                .map_err(|refusal| refusal.at(written.name.span))?;
        }
        for written in program.exceptions.values() {
            let exception = self.scoped(|this| this.d_exception(written));
            self.exceptions.push(exception.map_err(|refusal| refusal.at(written.name.span))?);
        }
        self.standard_exceptions()
    }

    /// D-Datatype
    fn d_datatype(&mut self, written: &Datatype) -> Judged<Datatype> {
        let mut fields = written.constructors.iter().flat_map(|constructor| &constructor.fields);
        let (fits, premise) = match written.representation {
            Representation::Boxed => (true, ""),
            Representation::Enumeration => (fields.next().is_none(), "an enumeration must have no fields"),
            Representation::Flat => (
                written.constructors.len() == 1 && fields.all(|field| !field.mutable),
                "a flat record must have one constructor, and no mutable field",
            ),
        };
        ensure(fits, "D-Datatype", premise)?;

        let mut datatype = written.clone();
        datatype.own_stamp = match written.representation {
            Representation::Boxed => self.bind_stamp(written.own_stamp),
            Representation::Enumeration | Representation::Flat => self.variables.stamps.push(None),
        };
        for (var, _) in &mut datatype.stamp_params {
            *var = self.bind_stamp(*var);
        }
        for (param, variance) in &mut datatype.type_params {
            let allowed = *variance == Variance::Invariant
                || (*variance, param.kind) == (Variance::Covariant, Kind::GROUND);
            ensure(
                allowed,
                "D-Datatype",
                "a type parameter must be invariant, or covariant and of the ground kind",
            )?;
            *param = self.bind_type(*param)?;
        }
        for field in datatype.constructors.iter_mut().flat_map(|constructor| &mut constructor.fields) {
            field.ty = self.ground(&field.ty)?;
        }
        Ok(datatype)
    }

    /// D-Flat: expanding a flat record's fields must come to an end.
    fn d_flat(&self, data: DataId, visits: &mut SecondaryMap<DataId, Visit>) -> Judged {
        let datatype = &self.datatypes[data];
        if datatype.representation != Representation::Flat || visits[data] == Visit::Done {
            return Ok(());
        }
        ensure(visits[data] == Visit::NotYet, "D-Flat", "a flat record must not be recursive")?;
        visits[data] = Visit::Open;
        let mut pending: Vec<&Type> = datatype.constructors[0].fields.iter().map(|field| &field.ty).collect();
        while let Some(ty) = pending.pop() {
            if let Type::Unboxed(named) = ty {
                self.d_flat(named.data, visits)?;
            }
            pending.extend(ty.parts());
        }
        visits[data] = Visit::Done;
        Ok(())
    }

    /// D-Variance. S-Flat looks at fields and not at claims, so only K-Top relies on an unboxed type's.
    fn d_variance(&mut self, datatype: &Datatype) -> Judged {
        let fields: Vec<_> =
            datatype.constructors.iter().flat_map(|constructor| &constructor.fields).collect();
        let own = Stamp::Var(datatype.own_stamp);
        let boxed = datatype.representation == Representation::Boxed;
        if boxed {
            self.follow_own(FieldsFollowOwn, datatype.own_stamp, &fields)?;
        }
        for &(var, variance) in &datatype.stamp_params {
            self.scoped(|this| {
                let (old, new) = (Stamp::Var(var), Stamp::Var(this.variables.copy_stamp(var)));
                match variance {
                    Variance::Covariant if boxed => {
                        this.assume(old, new);
                        this.assume(new, own);
                        this.follow(FieldsFollowStamp, Change::Stamp(var, new), own, &fields)
                    }
                    Variance::UpperBound => {
                        this.assume(new, old);
                        this.follow(FieldsFollowBound, Change::Stamp(var, new), own, &fields)
                    }
                    Variance::FixedBound => fields.iter().try_for_each(|field| {
                        this.variables.limits.start_rule();
                        let at_top =
                            this.variables.substitute().stamps([(var, Stamp::Top)]).in_type(&field.ty);
                        this.require(TopInField, this.top_only_bounds(&at_top))
                    }),
                    Variance::Covariant | Variance::Invariant => Ok(()),
                }
            })?;
        }
        for &(param, variance) in &datatype.type_params {
            if boxed && variance == Variance::Covariant {
                self.scoped(|this| {
                    let wide = this.variables.copy_type(param.var);
                    this.widened = Some((param.var, wide, own));
                    this.follow(FieldsFollowType, Change::Type(param.var, wide), own, &fields)
                })?;
            }
        }
        Ok(())
    }

    fn follow_own(&mut self, premise: Premise, own: StampVar, fields: &[&Field<Type>]) -> Judged {
        self.scoped(|this| {
            let later = Stamp::Var(this.variables.copy_stamp(own));
            this.assume(Stamp::Var(own), later);
            this.follow(premise, Change::Stamp(own, later), later, fields)
        })
    }

    /// After the change, an immutable field is a supertype of what it was, and a mutable one is the same.
    fn follow(&mut self, premise: Premise, change: Change, own: Stamp, fields: &[&Field<Type>]) -> Judged {
        fields.iter().try_for_each(|field| {
            self.variables.limits.start_rule();
            let substitution = self.variables.substitute();
            let changed = match change {
                Change::Stamp(var, new) => substitution.stamps([(var, new)]).in_type(&field.ty),
                Change::Type(var, new) => substitution.types([(var, Type::Var(new))]).in_type(&field.ty),
            };
            let (relation, premise) = match field.mutable {
                true => (Relation::Same(MutableFieldFixed), MutableFieldFixed),
                false => (Relation::Within(own), premise),
            };
            let follows = self.relate(relation, &field.ty, &changed).is_ok();
            self.variables.limits.hold()?;
            self.require(premise, follows).map_err(|refusal| refusal.showing("the field has type", &field.ty))
        })
    }

    /// D-Exception: the payload mentions no variable but the exception's timestamp, and follows that.
    fn d_exception(&mut self, written: &Exception) -> Judged<Exception> {
        let own_stamp = self.bind_stamp(written.own_stamp);
        let fields: Vec<_> = written.fields.iter().map(|ty| self.ground(ty)).collect::<Judged<_>>()?;
        for ty in &fields {
            self.follow_own(
                PayloadFollowsOwn,
                own_stamp,
                &[&Field { name: None, mutable: false, ty: ty.clone() }],
            )?;
        }
        Ok(Exception { name: written.name.clone(), own_stamp, fields })
    }

    /// Primitives raise these two.
    fn standard_exceptions(&self) -> Judged {
        let declared = |exn: StandardExn| {
            self.exceptions
                .get(exn.id())
                .ok_or_else(|| Refusal::new("D-Exception", "the standard exceptions must exist"))
        };
        let (invalid, division) =
            (declared(StandardExn::InvalidArgument)?, declared(StandardExn::DivisionByZero)?);
        let message = Block::String.at(Stamp::Var(invalid.own_stamp));
        let standard = [message, Block::String.at(Stamp::Root)].into_iter().any(|ty| invalid.fields == [ty]);
        ensure(
            standard && division.fields.is_empty(),
            "D-Exception",
            "the standard exceptions must be as usual",
        )
    }
}
