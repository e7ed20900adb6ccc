"""`auto`: search with a cooling smoothed dual, give each tone one candidate, then settle the multipliers."""

import numpy as np

from dsm.solver.auto import tone_search
from dsm.solver.auto.channel import aligned_empty, build_channel, from_blocks, to_blocks
from dsm.solver.auto.demand import TARGET_HEADROOM, Demand
from dsm.solver.auto.lanes import WIDTH
from dsm.solver.auto.newton_rule import NewtonRule, PoolResponse
from dsm.solver.auto.pool import NATS, POWER, Pool, empty_pool, group
from dsm.solver.auto.rounding import interleave
from dsm.solver.auto.units import Units
from dsm.solver.dual_loop import optimality_error, run_dual_loop
from dsm.solver.run import Run
from dsm.solver.solution import Multipliers, StopReason
from dsm.solver.static import static_spectra
import os
P=dict(slots=6,h0=2e-2,h1=3e-4,cool=.6,margin=.1,sweeps=2,trials=6,quiet=2,found=2e-5,uns=2e-5,pre=2,psweeps=4,gain=3e-6,kinds=[0,1,0,2,0,3,0,4,0,5],rounds=1,verbose=0)

class Auto:
    def __init__(s, run):
        s.run=run; p=run.problem
        s.units=Units(p); s.channel=build_channel(run,s.units.power_mw)
        s.B,s.N=s.channel.noise.shape[:2]
        s.done=np.zeros(s.B,int); s.found=np.zeros(s.B)
        s.probe=empty_pool(s.B,1,s.N)
    def seed(s,power,pool):
        s.run.map_ranges(lambda a,b: tone_search.seed_blocks(s.channel,power,pool,a,b),s.B,4*s.N*(s.N+8))
        return group(pool.rows[:,0],NATS).sum(axis=0,dtype=float).sum(axis=1)
    def offer(s,power):
        p=s.run.problem
        mw=p.within_limits(from_blocks(power,p.tone_count)*s.units.power_mw)
        if s.demand.varies.any(): s.run.offer(mw)
        else: s.run.offer(mw,s.seed(to_blocks(mw/s.units.power_mw),s.probe)*s.units.rate_bps)
    def search(s,m,sweeps,trials,margin):
        price,weight=s.units.inward(m); old,new=s.pool,s.spare
        tr=np.full(s.B,trials); kinds=np.array(P['kinds'])
        s.run.map_ranges(lambda a,b: tone_search.search_blocks(s.channel,old,new,price,weight,sweeps,margin,kinds,tr,s.done,s.found,a,b),s.B,12*s.N*(s.N+8)*(sweeps*old.used.mean()+4*trials))
        s.done+=tr; s.pool,s.spare=new,old
    def round(s,r,off=0):
        c=aligned_empty(s.B,4*s.N); interleave(r.pool,r.share,r.step,r.stiffness,off,c); return c
    def solve(s):
        run=s.run;p=run.problem;K=p.tone_count
        s.pool,s.spare=empty_pool(s.B,P['slots'],s.N),empty_pool(s.B,P['slots'],s.N)
        nats=s.seed(to_blocks(static_spectra(p)/s.units.power_mw),s.pool)
        s.demand=Demand(run.goal,s.units,nats); rule=NewtonRule(s.channel,s.units,s.demand)
        s.i=0; s.size=float(s.demand.start_weight@nats); s.quiet=0
        def tones(m):
            s.h=max(P['h0']*P['cool']**max(s.i-P['pre'],0),P['h1'])
            s.search(m,P['sweeps'],P['trials'] if s.i>=P['pre'] else 0,P['margin']*s.size/K); s.i+=1
            r=rule.respond(s.pool,m,s.h*s.size/K); s.size=r.size
            if P['verbose']: print(s.i,f'{r.dual_value_bps:.0f} uns {r.unsettled:.1e} found {s.found.sum()/r.size:.1e} used {s.pool.used.mean():.1f} rate_err {r.rate_error:.1e} err {optimality_error(p,m,r):.1f} reach {rule._reach.min():.3f}')
            return r
        def err(m,r):
            ok=s.found.sum()/r.size<P['found'] and r.unsettled<P['uns']
            s.quiet=s.quiet+1 if ok else 0
            return 1 if s.h<=P['h1'] and s.quiet>=P['quiet'] else 2
        _,m,r0=run_dual_loop(run,rule.first_multipliers(),solve_tones=tones,recover=lambda r:None,update=lambda m,r:r.proposal,remaining_error=err,max_iterations=60)
        s.run.n1=s.i
        for k in range(P['rounds']):
          c=s.round(r0,k*s.B//P['rounds']); s.pool,s.spare=empty_pool(s.B,1,s.N),empty_pool(s.B,1,s.N)
          s.pool.rows[:,0]=c; s.pool.used[:]=1; s.pool.score[:]=0; rule.restart(.3); s.last=None
          def tones2(m):
            s.search(m,P['psweeps'],0,0.); r=rule.respond(s.pool,m,1.0)
            if P['verbose']: print(' p',f'{r.dual_value_bps:.0f} uns {r.unsettled:.1e} rate_err {r.rate_error:.1e} err {optimality_error(p,m,r):.1f} reach {rule._reach.min():.3f}')
            return r
          def err2(m,r):
            last,s.last=s.last,r.dual_value_bps
            e=max(optimality_error(p,m,r)*2,r.rate_error/(TARGET_HEADROOM/2),2 if last is None else abs(last-s.last)/(r.size*s.units.value_bps)/P['gain'])
            if e<3 or run.iterations%4==0: s.offer(group(r.pool.rows[:,0],POWER))
            return e
          why,m,r=run_dual_loop(run,r0.proposal,solve_tones=tones2,recover=lambda r:None,update=lambda m,r:r.proposal,remaining_error=err2,max_iterations=80)
          s.offer(group(r.pool.rows[:,0],POWER))
        return why
def solve_auto(run): return Auto(run).solve()
